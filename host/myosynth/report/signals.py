"""A recording's signals and their spectrum, as panels."""

import numpy as np
from matplotlib.axes import Axes

from myosynth.recordings import quality
from myosynth.recordings.recording import Recording, runs
from myosynth.report import timeline
from myosynth.report.timeline import COLOURS, Panel, Span

MOST_CHANNELS = 16

_MOST_LANES = 12
_COLUMNS = 1600


def panels(recording: Recording) -> list[Panel]:
    names = list(recording.columns)[:MOST_CHANNELS]
    shown = [_spectrum(recording, names), *(_trace(recording, names, name) for name in names)]
    elapsed_s = recording.time_s - recording.time_s[0]
    lanes: dict[str, list[Span]] = {}
    for words, lane in ((recording.trials, "trials"), (recording.labels, None)):
        if words is not None:
            for run in runs(words):
                length_s = elapsed_s[run.stop - 1] - elapsed_s[run.start] + 1 / recording.rate_hz
                length_s = max(length_s, recording.seconds / _COLUMNS)  # so that a marker shows
                name = lane or str(words[run.start])
                lanes.setdefault(name, []).append((elapsed_s[run.start], length_s))
    if lanes:
        shown.append(timeline.lanes("Labels", dict(list(lanes.items())[:_MOST_LANES])))
    return shown


def _trace(recording: Recording, names: list[str], name: str) -> Panel:
    def draw(axes: Axes) -> None:
        values = recording.columns[name]
        starts = np.arange(0, len(values), max(1, len(values) // _COLUMNS))
        starts = np.union1d(starts, [take.start for take in recording.takes])
        # Each column spans its lowest and highest sample, and NaN lifts the pen between takes.
        points = np.column_stack(
            (np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts))
        ).ravel()
        times_s = np.repeat(recording.time_s[starts] - recording.time_s[0], 2)
        breaks = 2 * np.searchsorted(starts, [take.start for take in recording.takes])
        axes.plot(
            np.insert(times_s, breaks, np.nan),
            np.insert(points, breaks, np.nan),
            color=COLOURS[names.index(name) % len(COLOURS)],
            lw=0.6,
        )
        axes.set_ylabel(recording.units.get(name, ""))

    return Panel(name, 0.7, draw)


def _spectrum(recording: Recording, names: list[str]) -> Panel:
    def draw(frame: Axes) -> None:
        # The panels share their time axis, so this one holds axes of its own.
        frame.set_axis_off()
        axes = frame.inset_axes((0, 0.16, 1, 0.84))
        for index, name in enumerate(names):
            values = recording.columns[name]
            if np.ptp(values) and (name in recording.signals or not recording.signals):
                spectrum = quality.spectrum(recording, values)
                decibels = 10 * np.log10(spectrum.density[1:] + 1e-30)
                colour = COLOURS[index % len(COLOURS)]
                axes.plot(spectrum.frequency_hz[1:], decibels, color=colour, lw=0.9)
        axes.set(xlim=(0, recording.rate_hz / 2), xlabel="Hz", ylabel="dB")
        if recording.rate_hz > 4000:  # or a sound card's range would crush the muscle's
            axes.set(xlim=(1, recording.rate_hz / 2), xscale="log")

    return Panel("Spectrum", 2.4, draw)
