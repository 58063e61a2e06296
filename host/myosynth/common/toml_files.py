"""TOML files checked against a pydantic model, with errors that name the key."""

import tomllib
import unicodedata
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from myosynth.common.errors import UserError
from myosynth.common.files import read_document


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)


Schema = TypeVar("Schema", bound=Section)


def read_toml(path: Path, what: str) -> dict[str, Any]:
    # Text pasted from a web page has no-break spaces, which TOML does not take for spaces.
    text = unicodedata.normalize("NFC", read_document(path, what)).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise UserError(f"the {what} {path} is not valid TOML: {error}. Correct it.") from error


def validated(schema: type[Schema], table: dict[str, Any], source: str) -> Schema:
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        problems = "".join(f"\n  {_describe(dict(problem))}" for problem in error.errors())
        raise UserError(f"{source} needs correcting (see docs/formats.md):{problems}") from error


def _describe(problem: dict[str, Any]) -> str:
    key = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]
    )
    cause = "unknown key" if problem["type"] == "extra_forbidden" else problem["msg"]
    cause = cause.removeprefix("Value error, ")
    return f"{key.lstrip('.')}: {cause}" if key else cause
