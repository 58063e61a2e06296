"""The files that a simulated talker leaves, and the report of a talker's log."""

import csv
import io
import wave
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from myocore.clip import RATE_HZ
from myosim import subjects
from myosynth.common.files import as_spreadsheet_text, replacing, write_text
from myosynth.logs.talker_log import TalkerLog
from myosynth.report import timeline
from myosynth.report.page import save_page
from myosynth.report.timeline import Panel, Span
from myosynth.simulation.results import save_summary
from myosynth.simulation.talk import TITLES, Talk
from myosynth.speech.findings import CHANNELS, tally

_OUTPUT_S = 0.001
_WORD_S = 0.8  # as drawn
_MOST_LANES = 32
_LOG_BINS = 1600


def _lanes(title: str, spans: Iterable[tuple[str, float, float]]) -> Panel:
    lanes: dict[str, list[Span]] = {}
    for name, start_s, length_s in spans:
        lanes.setdefault(name, []).append((start_s, length_s))
    return timeline.lanes(title, dict(list(lanes.items())[:_MOST_LANES]) or {"nothing": []})


def _save_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    write_text(path, text.getvalue())


def _wearer_panels(talk: Talk) -> list[Panel]:
    role, script = talk.plan.role, talk.plan.script
    count = round(script.seconds * subjects.RATE_HZ)
    volts = {
        name: talk.subject.millivolts(channel, 0, count) / 1000
        for channel, name in enumerate(CHANNELS[role])
    }
    ends_s = [time_s for time_s, _ in script.cues[1:]] + [script.seconds]
    doings = [
        (cue, time_s, end_s - time_s if role == "eeg" else _WORD_S)
        for (time_s, cue), end_s in zip(script.cues, ends_s, strict=True)
    ]
    doings += [(f"{name} button", down_s, up_s - down_s) for name, down_s, up_s in script.presses]
    return [
        _lanes("The wearer", doings),
        timeline.curves("At the ADC", "V", 1 / subjects.RATE_HZ, volts, 1.3),
    ]


def save_talk(out: Path, talk: Talk) -> Path:
    """Returns the audio's path."""
    plan, wav, audio = talk.plan, out / "performance.wav", talk.audio()
    title, seconds = TITLES[plan.role], plan.script.seconds
    with replacing(wav) as file, wave.open(file, "wb") as sound:
        sound.setparams((1, 2, RATE_HZ, len(audio), "NONE", ""))
        sound.writeframes(np.rint(32767 * audio.clip(-1, 1)).astype(np.int16).tobytes())
    _save_csv(
        out / "findings.csv",
        ("time_s", "label", "fault"),
        ((f"{f.time_s:.3f}", as_spreadsheet_text(f.label), f.fault) for f in talk.findings),
    )
    exceptions = [{"time_s": time_s, "traceback": text} for time_s, text in talk.board.exceptions]
    save_summary(
        out / "summary.json",
        {
            "format": "myosynth-summary",
            "version": 1,
            "source": "simulated",
            "title": title,
            "seconds": seconds,
            "seed": plan.seed,
            "engine": plan.engine.value,
            "findings": [asdict(finding) for finding in talk.findings],
            "boards": {plan.role: {"console": talk.console, "exceptions": exceptions}},
        },
    )

    panels = _wearer_panels(talk)
    if plan.role == "throat":
        times_s = np.arange(0, seconds - 1e-9, _OUTPUT_S)
        volts = talk.converter_volts(times_s)
        rows = ((f"{time_s:.3f}", f"{v:.4f}") for time_s, v in zip(times_s, volts, strict=True))
        _save_csv(out / "outputs.csv", ("time_s", "output_volts"), rows)
        panels.append(timeline.curves("Denoised output", "V", _OUTPUT_S, {"MCP4921": volts}, 1.3))
    panels += [
        _lanes("The board finds", ((each.name, each.time_s, 0.25) for each in talk.findings)),
        timeline.curves("Speech", "", 1 / RATE_HZ, {plan.settings["speech"].upper(): audio}),
    ]
    facts = {"Found": tally(talk.findings)}
    if lines := talk.console + [text for _, text in talk.board.exceptions[:1]]:
        facts["Console"] = "\n".join(lines)
    subtitle = (
        f"The firmware on a simulated board, with a synthetic wearer: {seconds:.1f} s, "
        f"{plan.engine.value} engine, seed {plan.seed}. Click the timeline to seek."
    )
    save_page(out / "report.html", title, subtitle, panels, seconds, facts, wav)
    return wav


def save_talker_log_report(path: Path, log: TalkerLog) -> dict[str, str]:
    """Returns its facts. Two passes over the samples keep memory flat."""
    findings, names = list(log.findings()), CHANNELS[log.role]
    seconds, heard_s = 0.1, 0.0
    for start_s, block in log.blocks():
        seconds = max(seconds, start_s + len(block.readings) / log.rate_hz)
        heard_s += len(block.readings) / log.rate_hz
    bin_s = max(seconds / _LOG_BINS, 2 / log.rate_hz)
    extremes = np.full((int(seconds / bin_s) + 1, 2, len(names)), np.nan)
    for start_s, block in log.blocks():
        bins = ((start_s + np.arange(len(block.readings)) / log.rate_hz) / bin_s).astype(int)
        np.fmin.at(extremes[:, 0], bins, block.readings)
        np.fmax.at(extremes[:, 1], bins, block.readings)
    counts = dict(zip(names, extremes.reshape(-1, len(names)).T, strict=True))
    length_s = max(1 if log.role == "eeg" else _WORD_S, seconds / 1000)
    panels = [
        timeline.curves("At the ADC", "counts", bin_s / 2, counts, 1.6),
        _lanes("The board finds", ((each.name, each.time_s, length_s) for each in findings)),
    ]
    facts = {
        "Length": f"{seconds:.1f} s, with {max(seconds - heard_s, 0):.2f} s missing",
        "Found": tally(findings),
    }
    header = log.log.header
    origin = "a simulated" if header.get("source") == "simulated" else "the"
    subtitle = f"A log of {origin} {log.role} board, started {header.get('started', 'unknown')}."
    save_page(path, log.log.path.name, subtitle, panels, seconds, facts, None)
    return facts
