"""What a talker reports: a second's band, or a word."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

CHANNELS = {"eeg": ("eeg",), "throat": ("ch1", "ch2")}


@dataclass(frozen=True)
class Finding:
    time_s: float
    label: str
    fault: str

    @property
    def name(self) -> str:
        return f"{self.label}: {self.fault}" if self.fault else self.label


def tally(findings: Sequence[Finding]) -> str:
    counts = Counter(finding.name for finding in findings)
    return ", ".join(f"{name} ({count})" for name, count in counts.most_common()) or "nothing"
