"""Checks shared by the versioned JSON files on a board. Each raises ValueError with the cause."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

Document: "TypeAlias" = "dict[str, Any]"


def checked_header(document: object, kind: str, version: int) -> Document:
    if not isinstance(document, dict) or document.get("format") != kind:
        raise ValueError(f"its format is not {kind}")
    if document.get("version") != version:
        raise ValueError(f"it is version {document.get('version')!r}; this release reads {version}")
    return document


def checked_int(value: object, name: str, low: int, high: int) -> int:
    if not isinstance(value, int) or not low <= value <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high}")
    return value


def checked_list(value: object, name: str, low: int, high: int) -> "list[Any]":
    if not isinstance(value, list) or not low <= len(value) <= high:
        count = str(low) if low == high else f"{low} to {high}"
        raise ValueError(f"{name} must be a list of {count} items")
    return value


def checked_names(value: object, name: str, low: int, high: int) -> list[str]:
    names = checked_list(value, name, low, high)
    if not all(isinstance(item, str) for item in names) or len(set(names)) != len(names):
        raise ValueError(f"{name} must be distinct names")
    return names
