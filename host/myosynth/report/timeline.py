"""Panels on one time axis, drawn as a picture."""

import io
import wave
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from myosim.signals import Floats

# Where the time axis starts and ends, as fractions of the picture's width.
LEFT_EDGE = 0.1
RIGHT_EDGE = 0.985

BACKGROUND = "#14161c"
COLOURS = ("#56b4e9", "#e69f00", "#3fcf9b", "#e58fc0", "#f0e442", "#b8a1ff")

_INK = "#d7dae0"
_COLUMNS = 1600
_FFT_SAMPLES = 4096
_LOWEST_HZ = 100
_HIGHEST_HZ = 8000
_STYLE: dict[Any, object] = {
    "figure.facecolor": BACKGROUND,
    "axes.facecolor": "#1c1f27",
    "axes.edgecolor": "#3a3f4b",
    "axes.labelcolor": _INK,
    "text.color": _INK,
    "xtick.color": _INK,
    "ytick.color": _INK,
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # names are the user's text
}

Span = tuple[float, float]  # start and length, in seconds


@dataclass(frozen=True)
class Panel:
    title: str
    height_inches: float
    draw: Callable[[Axes], None]


def picture(panels: Sequence[Panel], seconds: float) -> bytes:
    """A PNG."""
    heights = [panel.height_inches for panel in panels]
    total_inches = sum(heights) + 0.32 * len(panels) + 0.5
    with matplotlib.rc_context(_STYLE):
        figure = Figure((12, total_inches), dpi=130)
        layout = {
            "left": LEFT_EDGE,
            "right": RIGHT_EDGE,
            "top": 1 - 0.3 / total_inches,
            "bottom": 0.5 / total_inches,
            "hspace": 0.32 / np.mean(heights),
        }
        rows = figure.subplots(
            len(panels), sharex=True, squeeze=False, height_ratios=heights, gridspec_kw=layout
        )[:, 0]
        for axes, panel in zip(rows, panels, strict=True):
            axes.set_title(panel.title, loc="left", fontsize=10, fontweight="bold", pad=4, y=1)
            panel.draw(axes)
        rows[-1].set(xlim=(0, seconds), xlabel="seconds")
        png = io.BytesIO()
        figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
    return png.getvalue()


def curves(
    title: str, unit: str, period_s: float, series: dict[str, Floats], height_inches: float = 1.0
) -> Panel:
    """Evenly spaced signals. Each column of the picture shows its lowest and highest sample."""

    def draw(axes: Axes) -> None:
        for index, (name, values) in enumerate(series.items()):
            starts = np.arange(0, len(values), max(1, len(values) // _COLUMNS))
            low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
            colour = COLOURS[index % len(COLOURS)]
            axes.fill_between(
                starts * period_s, low, high, color=colour, alpha=0.75, lw=0.8, label=name
            )
        axes.set_ylabel(unit)
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=len(series),
            borderpad=0,
            borderaxespad=0.3,
        )

    return Panel(title, height_inches, draw)


def lines(
    title: str, unit: str, period_s: float, series: dict[str, Floats], height_inches: float = 0.9
) -> Panel:
    """Evenly spaced values, few enough to draw each. A line breaks at NaN."""

    def draw(axes: Axes) -> None:
        for colour, (name, values) in zip(COLOURS, series.items(), strict=False):
            times_s = (np.arange(len(values)) + 0.5) * period_s
            axes.plot(times_s, values, color=colour, lw=1, drawstyle="steps-mid", label=name)
        axes.set_ylabel(unit)
        if len(series) > 1:
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=len(series), borderpad=0)

    return Panel(title, height_inches, draw)


def lanes(title: str, spans_by_lane: dict[str, list[Span]]) -> Panel:
    """A lane for each state, filled while it holds."""

    def draw(axes: Axes) -> None:
        for index, spans in enumerate(spans_by_lane.values()):
            axes.broken_barh(spans, (index - 0.35, 0.7), color=COLOURS[index % len(COLOURS)], lw=0)
        axes.set_yticks(range(len(spans_by_lane)), [name[:16] for name in spans_by_lane])
        axes.set_ylim(len(spans_by_lane) - 0.4, -0.6)

    return Panel(title, 0.19 * len(spans_by_lane), draw)


def spans(is_on: NDArray[np.bool_], period_s: float) -> list[Span]:
    edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False)).reshape(-1, 2) * period_s
    return [(start, end - start) for start, end in edges.tolist()]


def spectrogram(wav: Path) -> Panel:
    def draw(axes: Axes) -> None:
        with wave.open(str(wav)) as audio:
            rate_hz, count = audio.getframerate(), audio.getnframes()
            edges_hz = np.geomspace(_LOWEST_HZ, min(_HIGHEST_HZ, rate_hz / 2), 240)
            first_bins = np.rint(edges_hz * _FFT_SAMPLES / rate_hz).astype(int)
            window = np.blackman(_FFT_SAMPLES)
            columns = []
            for centre in np.linspace(0, count, _COLUMNS, endpoint=False, dtype=int):
                audio.setpos(max(0, min(centre - _FFT_SAMPLES // 2, count - _FFT_SAMPLES)))
                samples = np.frombuffer(audio.readframes(_FFT_SAMPLES), np.int16)
                spectrum = np.abs(np.fft.rfft(samples * window[: len(samples)], _FFT_SAMPLES))
                columns.append(np.maximum.reduceat(spectrum, first_bins)[:-1].astype(np.float32))
        decibels = 20 * np.log10(np.transpose(columns) / (16384 * window.sum()) + 1e-9)
        extent = (0, count / rate_hz, np.log2(edges_hz[0]), np.log2(edges_hz[-1]))
        axes.imshow(
            decibels,
            cmap="magma",
            vmin=-70,
            vmax=-5,
            origin="lower",
            aspect="auto",
            extent=extent,
            interpolation="nearest",
        )
        ticks_hz = [hz for hz in (125, 250, 500, 1000, 2000, 4000) if hz < edges_hz[-1]]
        axes.set_yticks(np.log2(ticks_hz), [str(hz) for hz in ticks_hz])
        axes.set_ylabel("Hz")

    return Panel("Spectrogram", 2.0, draw)
