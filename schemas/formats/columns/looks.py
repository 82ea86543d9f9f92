"""What a column's cells look like, for headers that are unknown or could mean several things."""

import re
from collections.abc import Sequence

from schemas.formats.columns.headers import Kind
from schemas.formats.columns.words import (
    CODE_WORDS,
    MEASURES,
    NUMBER_WORDS,
    PARTS_OF_DAY,
    TIME_WORDS,
    words_of,
)
from schemas.tables.numbers import split_unit
from schemas.tables.table import Unsaved
from schemas.tables.units import find_unit
from schemas.tables.windows import DATE

_NUMBER = re.compile(r"[+-]?\d[\d.,'’\s]{0,20}|[.,]\d+|\d[\d.,]*[eE][+-]?\d+")
_CLOCK = r"\b\d\d?(?::\d\d|h(?:\d\d)?\b| ?(?:[ap]\.?m|uhr)\b)"
_SPELLED_DATE = r"\b\d\d?[ -][a-z]{3,9}[ -]\d{4}|\b[a-z]{3,9} \d\d?, \d{4}"
_TIME = re.compile(rf"{_CLOCK}|\b(?:{DATE})(?!\d)|{_SPELLED_DATE}|^\d+ ?min|^pt\d", re.IGNORECASE)
_SPAN = re.compile(r"\d ?(?:[ap]m|h)? ?(?:[-–]|to|bis|às|a|à|alle) ?\d", re.IGNORECASE)
_HOURS = re.compile(r"([01]?\d|2[0-4])(\.?[0-5][05])? ?[-–] ?([01]?\d|2[0-4])(\.?[0-5][05])?")


def is_number(cell: str) -> bool:
    """With or without a unit. A formula is taken for one."""
    return type(cell) is Unsaved or _NUMBER.fullmatch(split_unit(cell)[0]) is not None


def _is_time(cell: str) -> bool:
    return bool(_TIME.search(cell[:80]) or _HOURS.fullmatch(cell))


def _is_part_of_day(cell: str) -> bool:
    return "".join(words_of(cell)) in PARTS_OF_DAY


def _is_span(cell: str) -> bool:
    return _SPAN.search(re.sub(DATE, "", cell[:80])) is not None


def fits(kind: Kind, header: str, values: Sequence[str]) -> bool:
    """Whether the cells that have a value bear out a header that only hints at the kind."""
    if kind == "id":
        return len(set(values)) == len(values) > 0
    if kind == "amount":
        return _mostly([is_number(cell) for cell in values]) and not _are_codes(header, values)
    if kind == "window":
        return any(map(_is_span, values))
    if kind in ("time", "date", "duration"):
        return any(_is_time(cell) or is_number(cell) for cell in values)
    return kind in ("text", "detail") or any(map(is_number, values))


def suspected(header: str, values: Sequence[str]) -> str | None:
    """`times` or `amounts`, if a plan that leaves this column out may well be wrong."""
    words = words_of(header)
    timely = any(map(TIME_WORDS.fullmatch, words))
    if timely and any(re.search(r"\d", cell) for cell in values):
        return "times"
    if CODE_WORDS.isdisjoint(words) and _mostly([_is_time(cell) or _is_part_of_day(cell) for cell in values]):
        return "times"
    if not _mostly([is_number(cell) for cell in values]) or set(values) in ({"0"}, {"0", "1"}):
        return None
    if any(find_unit(split_unit(cell)[1]) for cell in values) and CODE_WORDS.isdisjoint(words):
        return "amounts"
    return None if _are_codes(header, values) else "amounts"


def _mostly(verdicts: Sequence[bool]) -> bool:
    return 2 * sum(verdicts) >= len(verdicts) > 0


def _are_codes(header: str, values: Sequence[str]) -> bool:
    """Phone numbers, references, prices, flats such as `2B`, and rows counted from 0 or 1."""
    words = words_of(header)
    if any(MEASURES.get(word) in ("weight", "volume") or word == "kg" for word in words):
        return False
    if words and (words[-1] in NUMBER_WORDS or not CODE_WORDS.isdisjoint(words)):
        return True
    if not MEASURES.keys().isdisjoint(words):
        return False
    units = {split_unit(cell)[1].lower() for cell in values} - {""}
    if units and not any(find_unit(unit) or unit in MEASURES for unit in units):
        return True
    counted = [[str(n) for n in range(first, first + len(values))] for first in (0, 1)]
    return (
        any(re.match(r"0\d|\+", cell) for cell in values)
        or all(re.fullmatch(r"\d{5,}|[\d ]{9,}", cell) for cell in values)
        or ((len(values) > 3 or not header) and list(values) in counted)
    )
