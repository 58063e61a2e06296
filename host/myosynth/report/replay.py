"""The files that a replay leaves."""

from pathlib import Path

from myocore.documents import Document
from myosim.esp32 import Board
from myosim.wiring import master_pins
from myosynth.logs.survey import Survey
from myosynth.report import log as log_report
from myosynth.report.page import save_page
from myosynth.report.performance import output_facts, output_panels
from myosynth.simulation import results
from myosynth.simulation.replay import LEAD_S


def save_replay(
    out: Path, survey: Survey, master: Board, settings: Document, start_s: float, seconds: float
) -> None:
    title = f"Replay of {survey.log.path.name}"
    scenes = [each["name"] for each in settings["scenes"]]
    outputs = results.Outputs.read(master_pins(master, settings), seconds, LEAD_S + start_s)
    summary = results.summarise_outputs(outputs) | {
        "start_s": start_s,
        "scenes": scenes,
        "bands": {
            side: {"frames_logged": tally.frames, "frames_lost": tally.lost}
            for side, tally in survey.health.bands.items()
        },
    }
    wav = out / "performance.wav"
    outputs.save(out / "outputs.csv")
    results.save_summary(out, title, seconds, summary)
    results.MasterAudio(master, settings).save(wav, seconds, LEAD_S + start_s)

    # The log's panels count from its own start, so they fit only a replay that does too.
    logged = [] if start_s else [*log_report.arm_panels(survey), log_report.dropout_panel(survey)]
    subtitle = (
        f"The master's firmware on a simulated board: {seconds:.1f} s of the log, from "
        f"{start_s:g} s. Click the timeline to seek."
    )
    facts = {"Scenes": ", ".join(scenes)} | output_facts(summary) | log_report.facts(survey)
    panels = [*logged, *output_panels(outputs, wav)]
    save_page(out / "report.html", title, subtitle, panels, seconds, facts, wav)
