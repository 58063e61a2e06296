"""A recording described in words."""

from collections import Counter

import numpy as np

from myosynth.recordings import quality
from myosynth.recordings.reading import Reading
from myosynth.recordings.reading.current_file import listed
from myosynth.recordings.recording import MOTION_UNITS, Recording, runs

_MOST_LABELS = 30


def facts(reading: Reading) -> dict[str, str]:
    recording = reading.recording
    takes = len(recording.takes)
    return {
        "Format": reading.format,
        "Rate": f"{recording.rate_hz:g} Hz",
        "Length": f"{recording.seconds:.3f} s, {len(recording.time_s)} samples, "
        f"{takes} take{'s' * (takes > 1)}",
        "Channels": f"{len(recording.signals)}: {', '.join(recording.signals) or 'none'}",
        "Acceleration": "none" if recording.acceleration_g is None else "ax, ay, az",
        "Gyroscope": "none" if recording.rotation_dps is None else "gx, gy, gz",
        "Labels": _labels(recording),
        "Trials": "none" if recording.trials is None else str(len(runs(recording.trials))),
        "Gaps": _gaps(recording),
        "Clipping": _clipping(recording),
        "Mains hum": _hum(recording),
    }


def channel_table(recording: Recording) -> list[str]:
    width = max(map(len, ["Channel", *recording.columns]))
    rows = [f"{'Channel':{width}} {'Lowest':>12} {'Highest':>12} {'Deviation':>12}  Unit"]
    for name, values in recording.columns.items():
        unit = recording.units.get(name, "" if name in recording.signals else MOTION_UNITS[name])
        figures = " ".join(f"{each:12.6g}" for each in (values.min(), values.max(), values.std()))
        rows.append(f"{name:{width}} {figures}  {unit}".rstrip())
    return rows


def _labels(recording: Recording) -> str:
    if recording.labels is None:
        return "none"
    samples = Counter[str]()
    for run in runs(recording.labels):
        samples[str(recording.labels[run.start])] += run.stop - run.start
    shown = [f"{name} ({count / recording.rate_hz:.2f} s)" for name, count in samples.items()]
    more = f" and {len(shown) - _MOST_LABELS} more" if len(shown) > _MOST_LABELS else ""
    return ", ".join(shown[:_MOST_LABELS]) + more or "none"


def _gaps(recording: Recording) -> str:
    missing = quality.steps_in_samples(recording) - 1
    gaps = [
        f"{missing[row]:.0f} missing after {recording.time_s[row]:.3f} s"
        for row in np.flatnonzero(missing)
    ]
    return f"{len(gaps)}, of {missing.sum():.0f} samples: {listed(gaps)}" if gaps else "none"


def _clipping(recording: Recording) -> str:
    found = []
    for name, values in recording.signals.items():
        if not np.ptp(values):
            found.append(f"{name} flat")
        elif share := quality.clipped(values).mean():
            found.append(f"{name} {share:.2%}")
    return ", ".join(found) or "none"


def _hum(recording: Recording) -> str:
    live = {name: values for name, values in recording.signals.items() if np.ptp(values)}
    hums = {name: quality.spectrum(recording, values).hum() for name, values in live.items()}
    if live and not any(hums.values()):
        return "unknown: the recording is too slow or too short to show it"
    found = [
        f"{name} {hum[0]} Hz (+{hum[1]:.0f} dB)"
        for name, hum in hums.items()
        if hum and hum[1] >= quality.HUM_DB
    ]
    return ", ".join(found) or "none"
