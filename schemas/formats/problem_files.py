"""What the readers of planning problems share: telling JSON from the rest, and reading our own JSON."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from schemas.base import Model
from schemas.formats.columns.reading import Source
from schemas.tables.grid import WORKBOOK_MARKS
from schemas.tables.options import ReadOptions
from schemas.tables.text import decode, suffix

Problem = TypeVar("Problem", bound=Model)

_PLURALS = {"depot": "depots", "matrix": "matrices"}


def text_of(source: Source, options: ReadOptions) -> str:
    """A workbook has none."""
    return (
        "" if source.data.startswith(WORKBOOK_MARKS) else decode(source.data, source.name, options.encoding)
    )


def is_json(path: Path, text: str) -> bool:
    return suffix(path) == ".json" or text.lstrip().startswith("{")


def parse_document(model: type[Problem], document: Any, name: str, warn: Callable[[str], None]) -> Problem:
    """Names the fields that are ignored, since a misspelt limit would be dropped without a word."""
    problem = model.parse(document, name)
    if unknown := sorted(set(_unknown_fields(document, problem))):
        warn(f"{name}: fields not used: {', '.join(unknown)}")
    return problem


def _unknown_fields(written: Any, parsed: Any) -> Iterator[str]:
    if isinstance(written, dict) and isinstance(parsed, BaseModel):
        fields = type(parsed).model_fields
        for key, value in written.items():
            if key in fields:
                inner = getattr(parsed, key)
            elif _PLURALS.get(key) in fields:
                several = getattr(parsed, _PLURALS[key])
                inner = next(iter(several.values() if isinstance(several, dict) else several), None)
            else:
                yield key
                continue
            yield from (f"{key}.{name}" for name in _unknown_fields(value, inner))
    elif isinstance(written, dict) and isinstance(parsed, dict):
        for key, value in written.items():
            yield from (f"{key}.{name}" for name in _unknown_fields(value, parsed.get(key)))
    elif isinstance(written, list) and isinstance(parsed, list) and written and isinstance(written[0], dict):
        for pair in zip(written, parsed, strict=True):
            yield from _unknown_fields(*pair)
