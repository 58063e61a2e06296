"""Word models as files. They are JSON and hold no code."""

import json
from pathlib import Path

from myocore import word_model
from myosynth.common.errors import UserError
from myosynth.common.files import read_document, write_text
from myosynth.words import host_model
from myosynth.words.board_model import BoardModel
from myosynth.words.model import Model


def model_of(document: object) -> Model:
    is_board = isinstance(document, dict) and document.get("format") == word_model.FORMAT
    return BoardModel(document) if is_board else host_model.HostModel(document)


def load_word_model(path: Path) -> Model:
    try:
        return model_of(json.loads(read_document(path, "model")))
    except (ValueError, RecursionError) as error:
        raise UserError(
            f"{path} is not a usable word model: {error}. Make one with `myosynth train words`."
        ) from error


def save_word_model(model: Model, path: Path) -> None:
    write_text(path, json.dumps(model.document, separators=(",", ":")) + "\n")
