"""What a benchmark returns, and how a process is measured."""

import contextlib
import math
import subprocess
import time
from collections.abc import Iterable
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Row:
    what: str
    label: str  # simulated, estimated or measured
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def target(self) -> str:
        if self.at_least is not None:
            return f">= {self.at_least:g}"
        return "" if self.at_most is None else f"<= {self.at_most:g}"

    @property
    def is_met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return (
            math.isfinite(self.value)
            and high_enough
            and (self.at_most is None or self.value <= self.at_most)
        )


def print_rows(rows: Iterable[Row]) -> bool:
    """Each as soon as it is measured. True if every target is met."""

    def line(what: str, label: str, result: str, target: str, verdict: str = "") -> None:
        print(f"{what:<66} {label:<9} {result:<18} {target:<8} {verdict}".rstrip(), flush=True)

    line("What", "Figure", "Result", "Target")
    are_met = True
    for row in rows:
        verdict = ("met" if row.is_met else "MISSED") if row.target else ""
        line(row.what, row.label, f"{row.value:.1f} {row.unit}", row.target, verdict)
        are_met &= row.is_met
    return are_met


def measure_command(command: list[str]) -> tuple[float, float]:
    """Wall seconds, and the peak resident megabytes of the process and its children together."""
    started = time.perf_counter()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    peak_bytes = 0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak_bytes = max(peak_bytes, sum(each.memory_info().rss for each in family))
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(process.stderr.read().decode())
    return time.perf_counter() - started, peak_bytes / 1e6
