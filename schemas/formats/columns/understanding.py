"""Gives each column of a planner's table one meaning, or leaves it for the dispatcher to decide."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from schemas.formats.columns.asides import find_remarks, find_totals
from schemas.formats.columns.headers import DETAILS, IGNORE, Certainty, Column, Meaning, Vocabulary
from schemas.formats.columns.looks import fits, suspected
from schemas.limits import MAX_ID_CHARS, MAX_TEXT_CHARS
from schemas.problems.vrp_values import MAX_DETAILS
from schemas.tables.grid import Grid
from schemas.tables.options import ReadOptions
from schemas.tables.table import Row, Table, TableError, Unsaved, has_value

MAX_COLUMNS = 500


@dataclass(eq=False)
class TableColumn:
    """A column of the file. While it has no `meaning`, `says` gives the reason."""

    header: str
    position: int
    values: list[str]  # the cells that have one
    meaning: Meaning | None = None
    says: str = ""

    @property
    def key(self) -> str:
        """Its name in the `Table`. There may be several amounts or details."""
        column = self.meaning.column if self.meaning else IGNORE
        return f"#{self.position}" if column.kind == "amount" or column in (DETAILS, IGNORE) else column.name

    @property
    def is_mapped(self) -> bool:
        return self.meaning is not None and self.meaning.certainty == Certainty.MAPPED

    def take(self, meaning: Meaning) -> None:
        self.meaning, self.says = meaning, meaning.column.says

    def doubt(self, reason: str) -> None:
        self.meaning, self.says = None, reason


class PlannerTable:
    """A table whose columns have their meanings, and whose `rows` are without its totals and remarks."""

    def __init__(
        self,
        role: str,
        grid: Grid,
        vocabulary: Vocabulary,
        mapped: Mapping[int, Meaning],
        options: ReadOptions,
    ) -> None:
        """`mapped` gives the meanings that the user chose, by position."""
        self.role, self.name, self.grid, self.vocabulary = role, grid.name, grid, vocabulary
        self._options = options
        self.columns = _columns_of(grid)
        self._assign(mapped)
        self.skipped = self._find_asides()  # what those rows are, by index
        for column in self.columns if self.skipped else ():
            column.values = _values(grid.columns[column.position], self.skipped)

    @cached_property
    def table(self) -> Table:
        """To be asked for once every meaning is settled."""
        return self._table({column.key: column.position for column in self.columns})

    @cached_property
    def rows(self) -> list[Row]:
        return [row for index, row in enumerate(self.table) if index not in self.skipped]

    def find(self, name: str) -> TableColumn | None:
        return next(iter(self.all(name)), None)

    def all(self, name: str) -> list[TableColumn]:
        return [column for column in self.columns if column.meaning and column.meaning.column.name == name]

    def give(self, column: TableColumn, name: str) -> None:
        """Change a column's meaning."""
        column.take(Meaning(self._known(name), column.meaning.unit if column.meaning else None))

    def details(self, row: Row) -> dict[str, str]:
        """By their usual names where they have one, and else by their headers."""
        cells = ((name, row.raw(column.key)) for name, column in self._details.items())
        return {
            name: cell[:MAX_TEXT_CHARS]
            for name, cell in cells
            if has_value(cell) and type(cell) is not Unsaved
        }

    @cached_property
    def _details(self) -> dict[str, TableColumn]:
        shown = [
            (column.meaning.column, column)
            for column in self.columns
            if column.meaning and column.meaning.column.kind == "detail" and column.meaning.column != IGNORE
        ]
        named = {known.name: column for known, column in shown if known != DETAILS}
        for known, column in shown:
            name = column.header[: MAX_ID_CHARS - 10]
            if known == DETAILS and len(named) == MAX_DETAILS:
                column.says = f"not used: an order has at most {MAX_DETAILS} details"
            elif known == DETAILS and column.values:
                named[f"{name} ({column.position + 1})" if name in named else name] = column
        return named

    def _table(self, positions: Mapping[str, int]) -> Table:
        table = self.grid.table(positions, self._options)
        headers = {column.position: column.header for column in self.columns}
        table.headers = {key: headers[position] for key, position in positions.items()}
        return table

    def _find_asides(self) -> dict[int, str]:
        def keys(*names: str) -> list[str]:
            return [f"#{column.position}" for name in names for column in self.all(name)]

        table = self._table({f"#{column.position}": column.position for column in self.columns})
        summed = [column.name for column in self.vocabulary.columns if column.kind == "amount"]
        ids, places = keys("id", "number"), keys("lat", "x", "position", "address")
        totals = dict.fromkeys(find_totals(table, ids, places, keys(*summed, "count")), "a row of totals")
        return dict.fromkeys(find_remarks(table, places), "a remark") | totals

    def _known(self, name: str) -> Column:
        return next(column for column in self.vocabulary.columns if column.name == name)

    def _assign(self, mapped: Mapping[int, Meaning]) -> None:
        """The surest readings go first, so `Order No` is the id and `Customer` then the recipient."""
        offers = [
            (meaning, column)
            for column in self.columns
            for meaning in ([mapped[column.position]] if column.position in mapped else self._offers(column))
        ]
        taken: dict[Column, TableColumn] = {}
        rivals: dict[TableColumn, str] = {}
        for meaning, column in sorted(offers, key=lambda offer: (offer[0].certainty, offer[0].rank)):
            known = meaning.column
            if column.meaning:
                continue
            if known not in taken or known.kind == "amount" or known in (DETAILS, IGNORE):
                column.take(meaning)
                taken[known] = column
            elif known.kind == "detail":
                column.take(Meaning(DETAILS))
            elif meaning.certainty == Certainty.MAPPED or known.kind != "id":
                rivals[column] = f"both it and {taken[known].header!r} mean {known.name}"
            else:
                rivals[column] = ""  # a second id is only a reference
        for column in self.columns:
            if not column.meaning:
                self._leave(column, rivals.get(column))

    def _offers(self, column: TableColumn) -> list[Meaning]:
        offers = [
            meaning
            for meaning in self.vocabulary.meanings(column.header)
            if not meaning.is_guess or fits(meaning.column.kind, column.header, column.values)
        ]
        # An empty column must not take the meaning from one that has values.
        return (
            offers if column.values else [replace(m, certainty=Certainty.HINT, rank=(999, 0)) for m in offers]
        )

    def _leave(self, column: TableColumn, rivalry: str | None) -> None:
        if not column.values:
            column.take(Meaning(IGNORE))
        elif rivalry:
            column.doubt(rivalry)
        elif rivalry is None and (looks := suspected(self.grid.header[column.position], column.values)):
            column.doubt(f"it looks like {looks} ({column.values[0][:30]!r}), but its header is not known")
        else:
            has_details = any(known.kind == "detail" for known in self.vocabulary.columns[:-2])
            column.take(Meaning(DETAILS if has_details else IGNORE))


def _values(cells: Sequence[str], skipped: Container[int]) -> list[str]:
    trimmed = (
        cell if type(cell) is Unsaved else cell.strip() for n, cell in enumerate(cells) if n not in skipped
    )
    return list(filter(has_value, trimmed))


def _columns_of(grid: Grid) -> list[TableColumn]:
    named = sum(map(bool, grid.header))
    columns = [
        TableColumn(header or f"column {position + 1}", position, _values(cells, set()))
        for position, (header, cells) in enumerate(zip(grid.header, grid.columns, strict=True))
        if named <= MAX_COLUMNS and (header or any(cells))
    ]
    if max(named, len(columns)) > MAX_COLUMNS:
        raise TableError(f"{grid.name}: it has more than the limit of {MAX_COLUMNS} columns", grid.header_row)
    return columns
