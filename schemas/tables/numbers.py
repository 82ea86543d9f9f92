"""Numbers, coordinates and yes-or-no, as people write them. Errors give the cause; callers add the place."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from schemas.errors import InputError
from schemas.tables.options import DecimalMark

_SPACING = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys("\u00a0\u202f\u2009'’", " "))
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(
        r"[+-]?(\d+|\d{1,3}([, ]\d{3})+|\d\d?(,\d\d)+,\d{3}|(?=\.\d))(\.\d*)?([eE][+-]?\d+)?"
    ),
    "comma": re.compile(r"[+-]?(\d+|\d{1,3}([. ]\d{3})+|(?=,\d))(,\d+)?([eE][+-]?\d+)?"),
}
_WITH_UNIT = re.compile(
    r"([€$£]?)\s*([+-]?[\d.,\s'’]*\d)\s*((?:[^\W\d_]|[€$£%])(?:[^\W\d_]|[ ./^€$£])*[23]?)?"
)
_PART = r"(\d+(?:\.\d+)?)"
_DEGREES = re.compile(
    rf"([NSEW+-]?) *{_PART} *(?:[°º] *(?:{_PART} *['′’] *(?:{_PART} *(?:[\"″”]|'') *)?)?)?([NSEW]?)"
)
_YES = {
    "1",
    "1.0",
    "true",
    "t",
    "yes",
    "y",
    "x",
    "on",
    "ja",
    "wahr",
    "oui",
    "vrai",
    "si",
    "sí",
    "sì",
    "sim",
    "✓",
}
_YES |= {"verdadeiro", "verdadero", "vero"}
_NO = {"0", "0.0", "false", "f", "no", "n", "off", "nein", "falsch", "non", "faux", "não", "nee", "-"}
_NO |= {"nao", "falso"}


class Exact(str):
    """A number that a workbook stored as a number, so that its point is a decimal point."""


def split_unit(text: str) -> tuple[str, str]:
    """`12,5 kg` gives `12,5` and `kg`, and `€ 3` gives `3` and `€`. Other text comes back with no unit."""
    if len(text) < 60 and (found := _WITH_UNIT.fullmatch(text)) and (found[1] or found[3]):
        return found[2], found[3] or found[1]
    return text, ""


def is_ambiguous(text: str) -> bool:
    """Whether the text, like `1,234`, is one number with a decimal point and another with a decimal comma."""
    return _EITHER_WAY.fullmatch(text) is not None and not isinstance(text, Exact)


def marks_shown(cells: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that the cells prove: `2,5` proves the comma, `1,234` nothing."""
    shown: set[DecimalMark] = set()
    for cell in cells:
        if ("," in cell or "." in cell) and not isinstance(cell, Exact):
            text = split_unit(cell.strip())[0].translate(_SPACING)
            fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
            if len(fitting) == 1 or (fitting and text.lstrip("+-").startswith("0")):
                shown.add(fitting[0] if len(fitting) == 1 else "comma" if "," in text else "point")
    return shown


def parse_number(text: str, mark: DecimalMark | None = None) -> float:
    """A finite number. `mark` settles only what could be read either way."""
    number = float(_plain(text, mark))
    if not math.isfinite(number):
        raise InputError(f"{text!r} is too large")
    return number


def parse_integer(text: str, mark: DecimalMark | None = None) -> int:
    if re.fullmatch(r"\d[.,]\d+E\+\d\d", text):
        raise InputError(f"a spreadsheet has rounded {text!r}; format the column as text and enter it again")
    if not parse_number(text, mark).is_integer():
        raise InputError(f"{text!r} is not a whole number")
    return int(Decimal(_plain(text, mark)))


def _plain(text: str, mark: DecimalMark | None) -> str:
    spelled = text.translate(_SPACING)
    if is_ambiguous(text):
        if mark is None:
            raise InputError(
                f"{text!r} may be {re.sub('[.,]', '', text)} or a number with three decimals; "
                "pass --decimal point or --decimal comma"
            )
    else:
        fitting = [known for known, spelling in _SPELLINGS.items() if spelling.fullmatch(spelled)]
        if not fitting:
            raise InputError(f"{text!r} is not a number")
        mark = fitting[0] if len(fitting) == 1 else "comma" if "," in text else "point"
    spelled = spelled.replace(" ", "")
    return spelled.replace(",", "") if mark == "point" else spelled.replace(".", "").replace(",", ".")


def parse_latitude(text: str) -> float:
    return _parse_degrees(text, "latitude", "NS", 90)


def parse_longitude(text: str) -> float:
    return _parse_degrees(text, "longitude", "EW", 180)


def _parse_degrees(text: str, what: str, sides: str, limit: int) -> float:
    """Decimal degrees with either mark, or degrees, minutes and seconds, with a sign or a compass letter."""
    try:
        degrees = float(text)
    except ValueError:
        found = _DEGREES.fullmatch(text.upper().replace(",", ".").replace("−", "-"))
        side = found[1] + found[5] if found else ""
        if not found or side not in ("", "+", "-", *sides):
            raise InputError(f"{text!r} is not a {what}") from None
        whole, minutes, seconds = (float(part or 0) for part in found.group(2, 3, 4))
        if max(minutes, seconds) >= 60:
            raise InputError(f"{text!r} has more than 59 minutes or seconds") from None
        degrees = (whole + minutes / 60 + seconds / 3600) * (-1 if side in ("-", sides[1]) else 1)
    if not -limit <= degrees <= limit:
        raise InputError(f"{text!r} is not a {what}, which lies between -{limit} and {limit}")
    return degrees


def parse_boolean(text: str) -> bool:
    word = text.casefold()
    if word not in _YES and word not in _NO:
        raise InputError(f"{text!r} is neither yes nor no")
    return word in _YES
