"""Reads a problem's tables, and keeps what a dispatcher is shown: the columns, the faults and the notes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TypeVar

from pydantic import Field

from schemas.base import Model
from schemas.errors import InputError
from schemas.formats.columns.asides import without_units_row
from schemas.formats.columns.headers import DETAILS, IGNORE, Vocabulary
from schemas.formats.columns.mapping import ColumnChoices, SavedMapping
from schemas.formats.columns.understanding import PlannerTable
from schemas.tables.grid import WORKBOOK_MARKS, SheetError, Sought, find_grid, header_key
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.table import Row, TableError
from schemas.tables.text import read_bytes

MAX_FAULTS = 100
MAX_WORKBOOK_CELLS = 600_000  # the most orders, with 60 columns
_FAULTS_IN_ERROR = 10

T = TypeVar("T")


@dataclass(frozen=True)
class Source:
    """A file's content."""

    name: str
    data: bytes
    sheet: str | None = None

    @classmethod
    def of(cls, path: Path, sheet: str | None = None) -> "Source":
        return cls(str(path), read_bytes(path), sheet)


class ColumnReport(Model):
    """How a column was understood."""

    header: str
    meaning: str | None = Field(description="Null: it must be mapped, or dismissed as `details` or `ignore`")
    unit: str | None = None
    says: str = Field(description="The same in words")
    examples: list[str]


class TableReport(Model):
    """How a table was understood. It has no columns while its sheet is still to be chosen."""

    role: str
    name: str
    sheet: str | None = None
    sheets: list[str] = []
    rows: int = 0
    columns: list[ColumnReport] = []
    meanings: list[str] = Field(default=[], description="What a column can be mapped to")


class Fault(Model):
    """Something to mend before planning."""

    role: str | None = None
    row: int | None = Field(default=None, description="As a spreadsheet numbers it")
    column: str | None = Field(default=None, description="Its header")
    message: str


class TableReading:
    """Faults are collected, so that one attempt shows them all. `checked` raises them."""

    def __init__(
        self,
        options: ReadOptions = DETECT,
        choices: ColumnChoices | None = None,
        note: Callable[[str], None] = lambda text: None,
        fleet_sheet: str | None = None,
    ) -> None:
        self._fleet_sheet = fleet_sheet
        self.options, self.choices, self.note = options, choices or ColumnChoices(), note
        self.tables: list[PlannerTable] = []
        self._faults: list[Fault] = []
        self._unchosen: list[TableReport] = []

    def open(
        self, source: Source, role: str, vocabulary: Vocabulary, max_rows: int, *needs: set[str]
    ) -> PlannerTable | None:
        """None after a fault. Any sheet that has all the columns of one of `needs` may be the table."""

        @cache
        def column_of(header: str) -> str | None:
            meanings = vocabulary.meanings(self.choices.written(role, header) or header)
            return next((m.column.name for m in meanings if m.column not in (DETAILS, IGNORE)), None)

        examples = [column.name for column in vocabulary.columns[:4]]
        sought = Sought(
            column_of, examples, lambda named: any(need <= named for need in needs), vocabulary.titles
        )
        with self.collecting(role):
            try:
                options = replace(
                    self.options, sheet=source.sheet or (self._fleet_sheet if role == "vehicles" else None)
                )
                grid = find_grid(
                    source.data,
                    source.name,
                    replace(sought, max_rows=max_rows, max_workbook_cells=MAX_WORKBOOK_CELLS),
                    options,
                )
            except SheetError as error:
                self._unchosen.append(TableReport(role=role, name=source.name, sheets=list(error.sheets)))
                if role == "vehicles":
                    raise InputError(str(error).replace("--sheet", "--vehicles-sheet")) from None
                raise
            grid = without_units_row(grid)
            mapped = self.choices.meanings(role, grid.name, grid.header, vocabulary)
            self.tables.append(table := PlannerTable(role, grid, vocabulary, mapped, options))
            for index, what in sorted(table.skipped.items()):
                self.note(f"{grid.name}, row {grid.row_numbers[index]}: skipped as {what}")
            return table
        return None

    def sheet_beside(
        self, table: PlannerTable | None, source: Source, vocabulary: Vocabulary
    ) -> Source | None:
        """Another table in the same workbook, known by its sheet's title."""
        sheets = table.grid.sheets if table and source.data.startswith(WORKBOOK_MARKS) else ()
        is_fleet = "vehicles" in vocabulary.titles
        wanted = [header_key(self._fleet_sheet)] if is_fleet and self._fleet_sheet else vocabulary.titles
        titles = [title for title in sheets if header_key(title) in wanted]
        return replace(source, sheet=titles[0]) if titles else None

    def each(self, table: PlannerTable, rows: list[Row], read: Callable[[Row], T]) -> list[T]:
        """What `read` makes of the rows that have no fault."""
        results = []
        for row in rows:
            with self.collecting(table.role, row.line):
                results.append(read(row))
            if len(self._faults) >= MAX_FAULTS:
                break
        return results

    @contextmanager
    def collecting(self, role: str | None, row: int | None = None) -> Iterator[None]:
        try:
            yield
        except TableError as error:
            self._faults.append(Fault(role=role, row=error.row, column=error.column, message=str(error)))
        except InputError as error:
            self._faults.append(Fault(role=role, row=row, message=str(error)))

    def refuse(self, role: str, message: str) -> None:
        self._faults.append(Fault(role=role, message=message))

    @property
    def faults(self) -> list[Fault]:
        """Undecided columns first."""
        return (self._undecided() + self._faults)[:MAX_FAULTS]

    def checked(self, result: T | None) -> T:
        """The result of a reading without faults. Otherwise raises InputError with the first of them."""
        if self.tables and not self._unchosen:
            self.choices.check_used()
        lines = [
            f"{fault.message}. Pass --column {f'{fault.column}=MEANING'!r}, "
            "or dismiss it with =details or =ignore"
            for fault in self._undecided()
        ] + [fault.message for fault in self._faults]
        if lines or result is None:
            more = ["and more"] * (len(lines) > _FAULTS_IN_ERROR)
            raise InputError("\n".join(lines[:_FAULTS_IN_ERROR] + more))
        return result

    def reports(self) -> list[TableReport]:
        return self._unchosen + [_report(table) for table in self.tables]

    def mapping(self) -> SavedMapping:
        """Columns that are empty today are left out, since nothing could be told of them."""
        return SavedMapping(
            tables={
                table.role: {
                    c.header: str(c.meaning) for c in table.columns if c.meaning and (c.values or c.is_mapped)
                }
                for table in self.tables
            }
        )

    def _undecided(self) -> list[Fault]:
        return [
            Fault(
                role=table.role,
                column=column.header,
                message=f"{table.name}, column {column.header!r}: {column.says}",
            )
            for table in self.tables
            for column in table.columns
            if column.meaning is None
        ]


def _report(table: PlannerTable) -> TableReport:
    columns = [
        ColumnReport(
            header=column.header,
            meaning=str(column.meaning) if column.meaning else None,
            unit=column.meaning.unit.name if column.meaning and column.meaning.unit else None,
            says=column.says,
            examples=[value[:80] for value in column.values[:3]],
        )
        for column in table.columns
    ]
    grid, choices = table.grid, table.vocabulary.choices()
    return TableReport(
        role=table.role,
        name=grid.name,
        sheet=grid.sheet,
        sheets=list(grid.sheets),
        rows=len(grid.row_numbers) - len(table.skipped),
        columns=columns,
        meanings=list(dict.fromkeys([*choices, *(column.meaning for column in columns if column.meaning)])),
    )
