"""The built-in scenarios `eeg` and `throat`."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from myocore.settings import WORDS_FILE
from myosim.subjects import REST, Mouth
from myosynth.rig import Rig
from myosynth.simulation.running import check_length
from myosynth.simulation.talk import Script, TalkerPlan
from myosynth.speech.speech_files import simulated_speech_files


def _eeg_script() -> Script:
    states = ("alpha", "beta", "theta", "delta", "blink", "loose", "clipping", "alpha")
    # The board's frames start when it has booted.
    return Script([(0.39 * bool(turn) + 2 * turn, each) for turn, each in enumerate(states)], 17.2)


def _throat_script(words: Sequence[str]) -> Script:
    """Four words; one with the talk button; one as coefficients; one while stopped; one more."""
    times_s = (1.0, 3.0, 5.0, 7.0, 9.5, 12.0, 14.5, 17.0)
    cues = [(time_s, words[turn % len(words)]) for turn, time_s in enumerate(times_s)]
    taps = (("mode", 11.7), ("mode", 13.6), ("run", 14.2), ("run", 16.6))
    presses = [("talk", 9.15, 10.7), *((name, time_s, time_s + 0.15) for name, time_s in taps)]
    return Script(cues, 19.5, presses)


def make_talker_plan(rig: Rig, role: str, model: Path | None, seconds: float | None) -> TalkerPlan:
    speech = simulated_speech_files(rig, role, model)
    if role == "eeg":
        script = _eeg_script()
    else:
        words = json.loads(speech[WORDS_FILE])["words"] if model else Mouth.habits
        script = _throat_script([word for word in words if word != REST])
    if seconds is not None:
        check_length(seconds)
        cues = [cue for cue in script.cues if cue[0] < seconds] or [(0.0, REST)]
        script = replace(script, cues=cues, seconds=seconds)
    return TalkerPlan(rig.settings(role), speech, script)
