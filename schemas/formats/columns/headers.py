"""From a header's words to what it may mean: a known column, a unit, and for goods what is measured."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Literal

from schemas.formats.columns.words import FILLERS, LINKS, MEASURES, MONEY, words_of
from schemas.tables.units import UNITS, Unit

Kind = Literal[
    "id",
    "text",
    "detail",
    "number",
    "time",
    "window",
    "date",
    "duration",
    "amount",
    "weight",
    "length",
    "speed",
]

_UNITS_OF_KIND = {
    "duration": "time",
    "time": "time",
    "weight": "weight",
    "length": "length",
    "speed": "speed",
}


@dataclass(frozen=True)
class Column:
    """Something that a table can hold. `names` and `hints` are headers between commas, the best first."""

    name: str
    kind: Kind
    says: str  # to a dispatcher
    names: str = ""
    hints: str = ""  # these may mean something else, so the cells must fit


DETAILS = Column("details", "detail", "shown to the driver")
IGNORE = Column("ignore", "detail", "not used")


class Certainty(IntEnum):
    """Of two headers with one meaning, the lower wins."""

    MAPPED = 0
    OWN_NAME = 1
    NAME = 2
    HINT = 3


@dataclass(frozen=True)
class Meaning:
    """One way to read a header."""

    column: Column
    unit: Unit | None = None
    measure: tuple[str, ...] = ()  # of goods: `weight`, `pallets`, or any other words
    certainty: Certainty = Certainty.NAME
    rank: tuple[int, int] = (0, 0)  # among those as certain

    @property
    def is_guess(self) -> bool:
        return self.certainty == Certainty.HINT

    def __str__(self) -> str:
        """As a mapping writes it. `Vocabulary.meanings` reads that back."""
        implied = self.column.name == "quantity" and not MEASURES.keys().isdisjoint(self.measure)
        parts = (*[self.column.name] * (not implied), *self.measure, *([self.unit.name] if self.unit else []))
        return "_".join(parts)


class Vocabulary:
    """The columns of one kind of table. A header such as `Pallets` belongs to its first `amount`."""

    def __init__(self, *columns: Column, titles: str = "") -> None:
        self.columns = (*columns, DETAILS, IGNORE)
        self.titles = titles.split()  # of a sheet that holds such a table
        self._amounts = [column for column in columns if column.kind == "amount"]

    def meanings(self, header: str) -> list[Meaning]:
        """The likeliest first."""
        words = words_of(header)
        found = [meaning for key in _keys(words) for meaning in self._by_key.get(key, ())]
        for key, unit in _without_unit(words):
            found += [
                Meaning(meaning.column, unit, (), meaning.certainty, meaning.rank)
                for meaning in self._by_key.get(key, ())
                if _UNITS_OF_KIND.get(meaning.column.kind) == unit.dimension
            ]
        if not found and (amount := self._amount(words)):
            found.append(amount)
        return sorted(dict.fromkeys(found), key=lambda meaning: (meaning.certainty, meaning.rank))

    def choices(self) -> list[str]:
        """What a column can be mapped to. Other units and measures are written likewise."""
        units = {"duration": "s min h", "length": "m km", "weight": "kg t", "speed": "kmh"}
        goods = [
            str(Meaning(column, UNITS.get(unit), (measure,)))
            for column in self._amounts
            for measure, _, unit in (each.partition(" ") for each in _USUAL_MEASURES)
        ]
        return goods + [
            str(Meaning(column, UNITS.get(unit)))
            for column in self.columns
            for unit in units.get(column.kind, "").split(" ")
        ]

    @cached_property
    def _by_key(self) -> dict[str, list[Meaning]]:
        by_key = defaultdict(list)
        for position, column in enumerate(self.columns):
            own = Certainty.HINT if column.name in column.hints.split(", ") else Certainty.OWN_NAME
            listed = ((own, column.name), (Certainty.NAME, column.names), (Certainty.HINT, column.hints))
            for certainty, names in listed:
                for order, name in enumerate(names.split(",")):
                    for key in _keys(words_of(name))[:2]:
                        by_key[key].append(Meaning(column, None, (), certainty, (position, order)))
        return by_key

    def _amount(self, words: list[str]) -> Meaning | None:
        """`Capacity chilled (kg)`, `Ambient crates`, `Peso em t`."""
        words, unit = _split_goods_unit(words)
        words = [word for word in words if word not in LINKS]
        column, rest = self._split_amount_name(words)
        measure = tuple(MEASURES.get(word, word) for word in rest if word not in FILLERS)
        known = [word in MEASURES for word in measure]
        if not self._amounts or not (column or unit or any(known)):
            return None
        sure = all(known) or (column is not None and words[0] == column.name)
        return Meaning(column or self._amounts[0], unit, measure, Certainty.NAME if sure else Certainty.HINT)

    def _split_amount_name(self, words: list[str]) -> tuple[Column | None, list[str]]:
        """`Pickup quantity` is collected, so the plainest column, which is the first, is tried last."""
        for column in reversed(self._amounts):
            for size in (3, 2, 1):
                for name, rest in ((words[:size], words[size:]), (words[-size:], words[:-size])):
                    if any(meaning.column is column for meaning in self._by_key.get("".join(name), ())):
                        return column, self._split_amount_name(rest)[1]
        return None, words


_USUAL_MEASURES = (
    "weight kg",
    "weight t",
    "weight lb",
    "volume m3",
    "volume l",
    "pallets",
    "crates",
    "parcels",
)


def _keys(words: Sequence[str]) -> list[str]:
    """Joined, since `WeightKG` and `weightkg` are one; then without small words, and without a currency."""
    kept = [word for word in words if word not in LINKS]
    keys = ("".join(words), "".join(kept), "".join(word for word in kept if word not in MONEY))
    return list(filter(None, keys))


def _without_unit(words: Sequence[str]) -> Iterator[tuple[str, Unit]]:
    """A single letter is a unit only as a word of its own: `services` are not in seconds."""
    joined = "".join(words)
    for size in range(1, min(len(joined), 14)):
        if (unit := UNITS.get(joined[-size:])) and (size > 1 or len(words[-1]) == 1):
            whole = next((words[:n] for n in range(len(words)) if "".join(words[n:]) == joined[-size:]), None)
            yield from ((key, unit) for key in _keys(whole or [joined[:-size]]))
    if len(words) > 1 and (unit := UNITS.get(words[0])):
        yield from ((key, unit) for key in _keys(words[1:]))


def _split_goods_unit(words: list[str]) -> tuple[list[str], Unit | None]:
    for size in (2, 1):
        for at in reversed(range(len(words) - size + 1)):
            spelling = "".join(words[at : at + size])
            unit = UNITS.get(spelling)
            if (
                unit
                and unit.dimension in ("weight", "volume")
                and (len(spelling) > 1 or at == len(words) - 1)
            ):
                return words[:at] + words[at + size :], unit
    for spelling in ("kg", "m3", "lbs"):  # `weightkg`
        if words and words[-1].endswith(spelling):
            return [*words[:-1], words[-1].removesuffix(spelling)], UNITS[spelling]
    return words, None
