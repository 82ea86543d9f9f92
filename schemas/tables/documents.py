"""JSON from users, with errors that name the line, and a limit on nesting."""

from pathlib import Path
from typing import Any

import orjson

from schemas.errors import InputError
from schemas.limits import MAX_NESTING
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.text import decode, read_text


def read_json(path: Path, options: ReadOptions = DETECT) -> Any:
    return parse_json(read_text(path, options), str(path))


def parse_json(content: str | bytes, name: str) -> Any:
    """Raises InputError for bad syntax, NaN, infinity, and nesting beyond the limit."""
    text = decode(content, name) if isinstance(content, bytes) else content
    if not text.strip():
        raise InputError(f"{name}: it is empty")
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        if "depth" in error.msg or "recursion" in error.msg:
            raise _too_deep(name) from None
        near = text[max(error.pos - 20, 0) : error.pos + 20].strip()
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}, near {near!r}") from None
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_NESTING):
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) is dict or type(child) is list
        ]
    if level:
        raise _too_deep(name)
    return document


def _too_deep(name: str) -> InputError:
    return InputError(f"{name}: the JSON is nested more than {MAX_NESTING} levels deep")
