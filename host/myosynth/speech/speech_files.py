"""What the EEG and throat boards need on their flash in order to speak."""

import json
from collections.abc import Sequence
from pathlib import Path

from myocore import word_model
from myocore.clip import clip_path
from myocore.eeg import BANDS, NONE
from myocore.settings import WORDS_FILE
from myosim.flash_image import FIRMWARE_ROOT
from myosynth.common.errors import UserError
from myosynth.common.messages import warn
from myosynth.rig import Rig
from myosynth.rig.rig_file import DEFAULT_VOICE, TalkerSection, names_wav

# It knows the simulated wearer's words, and nobody else's.
SIMULATED_WORDS = Path(__file__).with_name("throat-words.json")


def speech_files(rig: Rig, role: str, model: Path | None = None) -> dict[str, bytes]:
    """By their path on the board. A throat board has none without a model."""
    if model and role != "throat":
        raise UserError(
            "--model is for the throat board. A band's goes on with `myosynth calibrate --model`."
        )
    if role == "eeg":
        return _clips(rig.eeg, role, BANDS[:NONE])
    if not model:
        if role == "throat" and rig.throat.say:
            warn("the board keeps its clips. To apply throat.say, add --model.")
        return {}

    from myosynth.speech.speaking import UNSPOKEN
    from myosynth.words.model_file import load_word_model

    loaded, say = load_word_model(model), rig.throat.say
    if loaded.document["format"] != word_model.FORMAT:
        raise UserError(f"{model} is too large for a board. Train it again with --recipe board.")
    if loaded.document.get("counts_per_unit"):
        warn(f"{model} was not trained on the board's own samples. Use `myosynth record` for that.")
    if model != SIMULATED_WORDS and (strangers := sorted(set(say) - set(loaded.words))):
        warn(f"throat.say names {', '.join(strangers)}, which {model} does not know.")
    spoken = [word for word in loaded.words if word in say or word not in UNSPOKEN]
    text = json.dumps(loaded.document, separators=(",", ":"), ensure_ascii=False)
    return {WORDS_FILE: text.encode(errors="replace")} | _clips(rig.throat, role, spoken)


def simulated_speech_files(rig: Rig, role: str, model: Path | None = None) -> dict[str, bytes]:
    return speech_files(rig, role, model or (SIMULATED_WORDS if role == "throat" else None))


def _clips(section: TalkerSection, role: str, words: Sequence[str]) -> dict[str, bytes]:
    sayings = {word: section.say.get(word, word) for word in words}
    return {
        clip_path(word): _clip(saying, section.voice, role)
        for word, saying in sayings.items()
        if saying.strip()
    }


def _clip(saying: str, voice: str, role: str) -> bytes:
    shipped = FIRMWARE_ROOT / f"esp32_{role}" / clip_path(saying)
    if voice == DEFAULT_VOICE and shipped.is_file():  # so espeak-ng is not needed
        return shipped.read_bytes()

    from myosynth.speech.clips import clip_from_phrase, clip_from_wav

    return clip_from_wav(Path(saying)) if names_wav(saying) else clip_from_phrase(saying, voice)
