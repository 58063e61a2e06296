"""The report of a simulated performance."""

from itertools import pairwise
from pathlib import Path
from typing import Any

from myocore.sound import WAVEFORM_NAMES
from myosynth.report import timeline
from myosynth.report.page import save_page
from myosynth.report.timeline import Panel, Span
from myosynth.simulation.performance import Performance
from myosynth.simulation.results import ROW_S, Outputs


def output_panels(outputs: Outputs, wav: Path) -> list[Panel]:
    switches = {name: timeline.spans(outputs.waveform == name, ROW_S) for name in WAVEFORM_NAMES}
    switches["sustain"] = timeline.spans(outputs.sustain, ROW_S)
    switches["gate"] = timeline.spans(outputs.gate, ROW_S)
    volts = {"volume": outputs.volume_volts, "pitch": outputs.pitch_volts}
    return [
        timeline.curves("Control voltages", "V", ROW_S, volts, 1.3),
        timeline.lanes("Waveform, sustain and gate", switches),
        timeline.spectrogram(wav),
    ]


def _emg_panel(performance: Performance, side: str) -> Panel:
    signals = performance.plan.wearers[side].emg
    period_s = next(iter(signals.values())).period_us / 1e6
    volts = {name: signal.samples / 1000 for name, signal in signals.items()}
    return timeline.curves(f"{side.capitalize()} EMG at the ADC", "V", period_s, volts, 0.8)


def _gesture_panel(performance: Performance) -> Panel:
    lanes: dict[str, list[Span]] = {}
    for side, log in performance.bands.items():
        shown = log.gesture_names[1:] if side == "left" else ["fist"]
        lanes |= {f"{side} {name}": [] for name in shown}
        for (start_s, name), (end_s, _) in pairwise(
            [*log.gestures, (performance.plan.seconds, "")]
        ):
            if name != "rest":
                lanes.setdefault(f"{side} {name}", []).append((start_s, end_s - start_s))
    return timeline.lanes("Gestures", lanes)


def output_facts(summary: dict[str, Any]) -> dict[str, str]:
    return {
        "Sounding": ", ".join(
            f"{name} {length:.1f} s" for name, length in summary["waveform_s"].items()
        ),
        "Sustain": f"{summary['sustain_s']:.1f} s",
        "Gate": f"opened {summary['gate_openings']} time(s)",
    }


def _facts(summary: dict[str, Any]) -> dict[str, str]:
    facts = output_facts(summary)
    for side, band in summary["bands"].items():
        facts[f"{side.capitalize()} band"] = (
            f"{band['frames_delivered']} frames delivered, from {band['first_frame_s']:.2f} s"
            if band["frames_delivered"]
            else "never reached the master"
        )
    for name, board in summary["boards"].items():
        lines = board["console"] + [error["traceback"] for error in board["exceptions"][:1]]
        if lines:
            facts[f"{name.capitalize()} console"] = "\n".join(lines)
    return facts


def save_report(
    path: Path, performance: Performance, outputs: Outputs, summary: dict[str, Any], wav: Path
) -> None:
    plan = performance.plan
    panels = [
        *(_emg_panel(performance, side) for side in plan.wearers),
        _gesture_panel(performance),
        *output_panels(outputs, wav),
    ]
    subtitle = (
        f"The firmware on three simulated boards: {plan.seconds:.1f} s, "
        f"{plan.engine.value} engine, seed {plan.seed}. Click the timeline to seek."
    )
    save_page(path, plan.title, subtitle, panels, plan.seconds, _facts(summary), wav)
