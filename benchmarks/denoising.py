"""What the Haar denoiser gains on synthetic bursts of EMG in white noise."""

from array import array

import numpy as np
from scipy.signal import butter, sosfilt

from myocore.haar import BLOCK_SAMPLES, Denoiser
from myosim.signals import Floats
from myosynth.recordings.adc_counts import MID_SCALE, as_samples

RATE_HZ = 1000
SAMPLES = 32 * RATE_HZ


def denoised(counts: Floats) -> Floats:
    samples, denoiser = as_samples(counts), Denoiser(1)
    codes, out = array("H", [0] * BLOCK_SAMPLES), array("H")
    for start in range(0, len(samples), BLOCK_SAMPLES):
        denoiser.add_block(samples, start)
        denoiser.signal_into(0, codes)
        out.extend(codes)
    return np.array(out, float)


def gains_db(burst_snr_db: float, seed: int = 0) -> tuple[float, float, float]:
    """The fall in error overall, at rest and in bursts. A 0.6 s burst comes every 2 s."""
    random = np.random.default_rng(seed)
    muscle = sosfilt(
        butter(2, (20, 150), "band", fs=RATE_HZ, output="sos"), random.normal(size=SAMPLES)
    )
    is_burst = np.arange(SAMPLES) % 2000 >= 1400
    clean = MID_SCALE + 200 * muscle / muscle.std() * is_burst
    noise = random.normal(0, 200 / 10 ** (burst_snr_db / 20), SAMPLES)
    error = denoised(clean + noise) - clean
    overall, rest, burst = (
        float(10 * np.log10(np.mean(noise[part] ** 2) / np.mean(error[part] ** 2)))
        for part in (slice(None), ~is_burst, is_burst)
    )
    return overall, rest, burst


def main() -> None:
    for snr_db in (0, 6, 12, 20):
        overall, rest, burst = gains_db(snr_db, seed=1)
        print(
            f"Bursts {snr_db} dB above the noise: {overall:+.1f} dB overall, "
            f"{rest:+.1f} at rest, {burst:+.1f} in bursts"
        )


if __name__ == "__main__":
    main()
