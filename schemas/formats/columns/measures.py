"""Pairs the amounts of orders with the capacities of vehicles, and reads both in one unit."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from schemas.formats.columns.headers import DETAILS
from schemas.formats.columns.looks import is_number
from schemas.formats.columns.understanding import PlannerTable, TableColumn
from schemas.formats.columns.words import MEASURES, words_of
from schemas.tables.numbers import split_unit
from schemas.tables.reader import snake_case
from schemas.tables.table import Row
from schemas.tables.units import UNITS, Unit, converted, find_unit

_MOST_TONNES = 60  # that a road vehicle carries


class Amounts:
    """A column of goods. Its header or its cells say what is measured, and in which unit."""

    def __init__(self, column: TableColumn) -> None:
        assert column.meaning
        self.column, self.family, self._header_unit = column, column.meaning.column.name, column.meaning.unit
        written = {split_unit(value)[1] for value in column.values} - {""}
        units = {unit for text in written if (unit := _goods_unit(text))}
        counted = {_counted(text) for text in written if not _goods_unit(text)}
        self._mixed = len(units) > 1 and not self._header_unit
        self.unit = self._header_unit or min(units, key=lambda unit: (unit.name != "kg", unit), default=None)
        named = next((word for word in column.meaning.measure if word in ("weight", "volume")), None)
        self.dimension = self.unit.dimension if self.unit else named
        self.words = frozenset(column.meaning.measure) - {"weight", "volume"}
        if not self.words and not self.dimension and len(counted) == 1:
            self.words = frozenset(counted) & MEASURES.keys()

    @property
    def is_bare(self) -> bool:
        """Whether it is only a `quantity` or a `capacity`."""
        return not self.words and not self.dimension

    def __str__(self) -> str:
        words = [*sorted(self.words), *filter(None, [self.dimension])]
        return " ".join(words or ["units"]) + (f" in {self.unit.name}" if self.unit else "")

    def read(self, row: Row, wanted: Unit | None) -> float | None:
        """None for a blank cell."""
        key = self.column.key
        if not row.has(key):
            return None
        value, written = row.quantity(key)
        unit = _goods_unit(written)
        if written and not (unit.dimension == self.dimension if unit else _counted(written) in self.words):
            raise row.error(f"{row.text(key)!r} is not an amount of {self}", key)
        if value and not written and self._mixed:
            raise row.error(f"{row.text(key)!r} has no unit, and the cells around it have several", key)
        return converted(value, unit or self.unit, wanted)


@dataclass(eq=False)
class Measure:
    """One limit on loads. `capacity` is None where an option gives it, or nothing does."""

    capacity: Amounts | None
    amounts: list[Amounts] = field(default_factory=list)

    @property
    def name(self) -> str:
        first = self.amounts[0]
        return "quantity" if first.is_bare else snake_case(first.column.header)[:100] or "quantity"

    @property
    def unit(self) -> Unit | None:
        """That of the orders, in which a plan gives its loads."""
        stated = [*(amounts.unit for amounts in self.amounts), self.capacity.unit if self.capacity else None]
        return next(filter(None, stated), None)

    def of_order(self, row: Row, family: str) -> float | None:
        """Columns that are mapped to one measure add up."""
        cells = [amounts.read(row, self.unit) for amounts in self.amounts if amounts.family == family]
        return sum(filter(None, cells)) if any(cell is not None for cell in cells) else None

    def of_vehicle(self, row: Row) -> float | None:
        if self.capacity is None:
            return None
        value = self.capacity.read(row, self.unit)
        if value and not self.capacity.unit and self.unit == UNITS["t"] and value > _MOST_TONNES:
            cause = (
                f"the orders are in tonnes, and {value:g} has no unit; write it in the header, as (kg) or (t)"
            )
            raise row.error(cause, self.capacity.column.key)
        return value


def find_goods(orders: PlannerTable, capacities: Sequence[TableColumn]) -> list[TableColumn]:
    """The orders' amounts. A column `Kegs` is one where a vehicle has a `Capacity kegs`."""
    for words in filter(None, (Amounts(column).words for column in capacities)):
        if any(words <= Amounts(column).words for column in orders.all("quantity")):
            continue
        for column in orders.columns:
            unknown = not column.is_mapped and (not column.meaning or column.meaning.column == DETAILS)
            meanings = orders.vocabulary.meanings(f"quantity {column.header}") if unknown else []
            if meanings and words <= set(meanings[0].measure) and any(map(is_number, column.values)):
                column.take(meanings[0])
    return orders.all("quantity") + orders.all("collect")


def pair_measures(
    goods: Sequence[TableColumn], capacities: Sequence[TableColumn], one_capacity: bool
) -> list[Measure]:
    """`one_capacity` stands for a number in place of the columns. Goods with no limit are doubted."""
    limits = [Amounts(column) for column in capacities if column.values]
    wanted = [Amounts(column) for column in goods if column.values]
    if limits or one_capacity:
        measures = [Measure(limit) for limit in limits] or [Measure(None)]
        for family in ("quantity", "collect"):
            _pair(measures, [amounts for amounts in wanted if amounts.family == family])
    else:
        measures = [Measure(amounts, [amounts]) for amounts in wanted if amounts.family == "quantity"]
        measures = measures or [Measure(None)]
        _pair(measures, [amounts for amounts in wanted if amounts.family == "collect"])
        for measure in measures:
            measure.capacity = None
    for measure in measures:
        _describe(measure, "--capacity" if one_capacity else "no capacity")
    return [measure for measure in measures if measure.amounts]


def _pair(measures: list[Measure], wanted: list[Amounts]) -> None:
    free, left = list(measures), list(wanted)
    while best := max((_likeness(m.capacity, amounts) for m in free for amounts in left), default=0):
        measure = next(m for m in free if any(_likeness(m.capacity, amounts) == best for amounts in left))
        alike = [amounts for amounts in left if _likeness(measure.capacity, amounts) == best]
        if len(alike) == 1 or all(amounts.column.is_mapped for amounts in alike):
            measure.amounts += alike
        else:
            for amounts in alike:
                amounts.column.doubt(f"{_headers(alike)} could each go with {_limit(measure)}")
        free.remove(measure)
        left = [amounts for amounts in left if amounts not in alike]
    left = [amounts for amounts in left if set(amounts.column.values) != {"0"}] if len(left) > 1 else left
    plain = [
        m
        for m in free
        if not m.capacity or m.capacity.is_bare or (len(measures) == 1 and left[:1] and left[0].is_bare)
    ]
    if len(left) == len(plain) == 1 and not any(_clash(other, left[0]) for other in plain[0].amounts):
        plain[0].amounts.append(left.pop())
    for amounts in left:
        if plain:
            amounts.column.doubt(f"{_limit(plain[0])} does not say which of {_headers(left)} it limits")
        elif set(amounts.column.values) != {"0"}:
            limits = ", ".join(f"{_limit(m)} is for {_headers(m.amounts) or m.capacity}" for m in measures)
            amounts.column.doubt(f"no vehicle has a capacity for {amounts}: {limits}")


def _clash(one: Amounts, other: Amounts) -> bool:
    return bool(one.dimension and other.dimension and one.dimension != other.dimension)


def _likeness(limit: Amounts | None, amounts: Amounts) -> int:
    """0 where the two cannot be compared."""
    if limit is None or limit.is_bare:
        return 8 * amounts.is_bare
    if _clash(limit, amounts) or (limit.dimension != amounts.dimension and not limit.words):
        return 0
    closeness = 2 * (limit.dimension == amounts.dimension) + (limit.unit == amounts.unit)
    if limit.words == amounts.words:
        return 8 + closeness
    if amounts.dimension and not amounts.unit and limit.unit:
        return 0  # the word that is left may be a unit that we do not know, as in `Weight (cwt)`
    return 4 + closeness if limit.words < amounts.words else int(frozenset() < amounts.words < limit.words)


def _describe(measure: Measure, no_column: str) -> None:
    limit = measure.capacity
    for amounts in measure.amounts:
        taken = f", taken as {measure.unit.name}" if measure.unit and not amounts.unit else ""
        against = repr(limit.column.header) if limit else no_column
        amounts.column.says = f"{amounts.column.says}: {amounts}{taken}, against {against}"
    if limit and not measure.amounts and limit.column.meaning and limit.column.meaning.is_guess:
        limit.column.doubt(f"it looks like a limit on {limit}, which no column of the orders gives")
    elif limit and not measure.amounts:
        limit.column.says = f"capacity for {limit}, which no order has"
    elif limit:
        change = ", taken as" if not limit.unit else ", converted to"
        unit = f"{change} {measure.unit.name}" if measure.unit and limit.unit != measure.unit else ""
        limit.column.says = f"capacity for {_headers(measure.amounts)}: {limit}{unit}"


def _limit(measure: Measure) -> str:
    return repr(measure.capacity.column.header) if measure.capacity else "the capacity"


def _headers(columns: Sequence[Amounts]) -> str:
    return " and ".join(repr(amounts.column.header) for amounts in columns)


def _goods_unit(text: str) -> Unit | None:
    unit = find_unit(text)
    return unit if unit and unit.dimension in ("weight", "volume") else None


def _counted(text: str) -> str:
    word = "".join(words_of(text))
    return MEASURES.get(word, word)
