"""Time windows written in one cell, such as `09:00-11:00; 14:00-16:00`, `9h às 11h` or `before 12:00`."""

import re
import unicodedata
from typing import NamedTuple

from schemas.errors import InputError
from schemas.tables.times import parse_time_of_day

DATE = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[./]\d\d?[./](?:\d{4}|\d\d)|\d\d?-\d\d?-\d{4}"
_CLOCK = r"(\d[\d:.h]*(?: ?[ap]\.?m\b\.?)?)(?: ?(?:uhr|hrs|horas|heures|h)\b)?"
_MOMENT = rf"(?:({DATE})(?:t|,? +))?{_CLOCK}(z|\+\d\d:\d\d)?"
_FROM = r"(?:from|after|ab|von|nach|das|desde|de|depois das|despues de|a partir d\w+|apres|des|dalle|dopo le)"
_UNTIL = r"(?:until|till|before|by|to|ate|antes d\w+|hasta|bis|vor|avant|jusqu.a|entro|fino alle|as|alle|a)"
_ARTICLE = r"(?: (?:as|las|le|les|ore))? ?"
_SPANS = (
    re.compile(rf"(?:{_FROM}{_ARTICLE})?{_MOMENT} ?(?:-|/|{_UNTIL}{_ARTICLE}) ?{_MOMENT}"),
    re.compile(rf"(?:between|entre|zwischen|tra){_ARTICLE}{_MOMENT} (?:and|e|y|et|und){_ARTICLE}{_MOMENT}"),
    re.compile(rf"(?:{_FROM}{_ARTICLE}|>=? ?){_MOMENT}()()()"),
    re.compile(rf"()()()(?:{_UNTIL}{_ARTICLE}|<=? ?){_MOMENT}"),
)
_BETWEEN = re.compile(r" ?(?:[,;/|&+]|(?:and|or|e|ou|y|o|et|und|oder)\b)? ?")
_ANY_TIME = re.compile(
    r"any( ?time)?|all day|flexible|flexivel|qualquer( hora)?|todo (o|el) dia|dia todo|cualquier hora"
    r"|ganzta?e?g(s|ig)|jederzeit|toute la journee|tutto il giorno"
)


class Written(NamedTuple):
    """One end of a window, in its parts. Each may be empty."""

    day: str
    clock: str
    offset: str


def split_windows(text: str) -> list[tuple[Written, Written]]:
    """None for `any time`. A date holds for the times that follow it."""
    rest, day, windows = _folded(text), "", []
    if _ANY_TIME.fullmatch(rest):
        return []
    while rest:
        found = next((match for span in _SPANS if (match := span.match(rest))), None)
        if not found or re.fullmatch(DATE, rest):
            raise InputError(f"{text[:60]!r} is not a time window; write it as 09:00-11:00")
        start, end = (Written(*(part or "" for part in found.groups()[at : at + 3])) for at in (0, 3))
        day = start.day or day
        start = start._replace(day=day, clock=_half_of_day(start.clock, end.clock))
        windows.append((start, end))
        rest = _BETWEEN.sub("", rest[found.end() :], count=1)
    return windows


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", re.sub("[–—−~]", "-", text[:400].lower()))
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def _half_of_day(start: str, end: str) -> str:
    """`2-4pm` starts in the afternoon, and `11-1pm` in the morning."""
    if not start or "m" in start or "m" not in end:
        return start
    if not 3600 <= parse_time_of_day(start) < 13 * 3600:
        return start
    same, other = ("pm", "am") if "p" in end else ("am", "pm")
    return start + (same if parse_time_of_day(start + same) <= parse_time_of_day(end) else other)
