"""The EEG, Haar and word code under real MicroPython: speed, longest call and memory."""

import json
import subprocess
import tempfile
from pathlib import Path

from myocore.word_features import FEATURES
from myosim.engines import find_micropython
from myosim.flash_image import FIRMWARE_ROOT

EMPTY_CALLS_PER_S = 273_000  # of a viper function, on an ESP32 at 160 MHz


def extreme_model(hidden_units: int, words: int) -> str:
    """JSON with every number at one of its limits."""

    def layer(units: int, inputs: int) -> dict[str, object]:
        rows = [("ff", "00")[unit % 2] * inputs for unit in range(units)]
        return {"weights": rows, "offsets": [(-1) ** unit << 24 for unit in range(units)]}

    return json.dumps(
        {
            "format": "myosynth-board-words",
            "version": 1,
            "channels": ["a", "b"],
            "words": [str(word) for word in range(words)],
            "window_frames": 48,
            "lead_frames": 24,
            "min_margin": 0,
            "means": [65535 * (index % 5 == 0) for index in range(FEATURES)],
            "gains": [16383] * FEATURES,
            "hidden": layer(hidden_units, FEATURES),
            "output": layer(words, hidden_units),
        }
    )


_PROGRAM = """
import gc, json, micropython, time
from array import array
from myocore.eeg import BandFinder
from myocore.haar import Denoiser
from myocore.word_model import WordModel
from myocore.word_recogniser import WordRecogniser

@micropython.viper
def empty():
    pass

@micropython.native
def call_empty(block):
    for _ in range(1000):
        empty()

samples, codes = array("H", [1500 + n * n * 7 % 1009 for n in range(1024)]), array("H", range(16))

def build(make):
    gc.collect()
    before = gc.mem_alloc()
    made = make()
    gc.collect()
    return made, gc.mem_alloc() - before

def quickest_us(call, blocks):
    best = [1 << 29] * blocks
    for _ in range(60):
        for block in range(blocks):
            started = time.ticks_us()
            call(block)
            best[block] = min(best[block], time.ticks_diff(time.ticks_us(), started))
    return best

def haar(block):
    denoiser.add_block(samples, block * 32)
    denoiser.signal_into(0, codes)

def words(call):
    if call % 2:
        recogniser.step()
    else:
        recogniser.add_block(samples, call * 16 % 1024, call < 288)

finder, eeg_bytes = build(BandFinder)
denoiser, haar_bytes = build(lambda: Denoiser(2))
recogniser, word_bytes = build(lambda: WordRecogniser(WordModel(json.loads(MODEL))))
print(json.dumps({
    "empty": quickest_us(call_empty, 1)[0] / 1000,
    "EEG": [quickest_us(lambda b: finder.add_block(samples, b * 16), 32), 1, eeg_bytes],
    "Haar": [quickest_us(haar, 32), 0.512, haar_bytes],
    "Words": [quickest_us(words, 320), 2.56, word_bytes],
}))
"""


def _run(micropython: str, firmware: Path) -> str:
    program = f"import sys; sys.path.insert(0, '.'); MODEL = {extreme_model(32, 10)!r}{_PROGRAM}"
    return subprocess.check_output([micropython, "-c", program], cwd=firmware, text=True)


def main() -> None:
    micropython = find_micropython()
    if not micropython:
        raise SystemExit("There is no micropython command; see docs/development.md.")
    viper = json.loads(_run(str(micropython), FIRMWARE_ROOT))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "myocore").mkdir()
        for source in (FIRMWARE_ROOT / "myocore").glob("*.py"):
            plain = source.read_text().replace("@micropython.viper\n", "")
            Path(folder, "myocore", source.name).write_text(plain)
        bytecode = json.loads(_run(str(micropython), Path(folder)))
    slowdown = 1e6 / EMPTY_CALLS_PER_S / viper.pop("empty")
    print(f"An ESP32 at 160 MHz is estimated to be {slowdown:.0f} times slower than this machine.")
    for name, (calls_us, signal_s, heap_bytes) in viper.items():
        print(
            f"{name}: viper {sum(bytecode[name][0]) / sum(calls_us):.0f} times faster, measured; "
            f"{heap_bytes / 1024:.1f} KB, measured; "
            f"longest call {max(calls_us) * slowdown / 1000:.1f} ms, estimated; "
            f"load {sum(calls_us) * slowdown / 1e6 / signal_s:.1%}, estimated"
        )


if __name__ == "__main__":
    main()
