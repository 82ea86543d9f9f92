"""A table's rows, with typed cells whose errors name the file, row, column and cause."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import date, tzinfo
from functools import cached_property
from itertools import chain
from typing import TypeVar

from schemas.errors import InputError
from schemas.tables import numbers, times
from schemas.tables.options import DateOrder, DecimalMark, ReadOptions

T = TypeVar("T")

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")
_NO_VALUE = {"", "n/a", "#n/a", "na", "null", "none", "-", "–", "—"}
_EVIDENCE_ROWS = 2_000  # of other columns; a cell's own column is searched whole


class TableError(InputError):
    """A fault with its place apart from its message: the row's number and the column's header."""

    def __init__(self, message: str, row: int | None = None, column: str | None = None) -> None:
        super().__init__(message)
        self.row, self.column = row, column


class Unsaved(str):
    """A workbook's formula that was saved without its value. Reading its cell is an error."""


class Table:
    """Iterate for rows, or take a whole column at once where there may be a million.

    `columns` holds the caller's names for the columns that it knows, and the others in snake_case.
    """

    def __init__(
        self,
        name: str,
        headers: dict[str, str],
        cells: dict[str, Sequence[str]],
        row_numbers: Sequence[int],
        delimiter: str,
        options: ReadOptions,
    ) -> None:
        self.name = name
        self.columns = list(headers)
        self.headers = headers  # column -> its header as the file spells it
        self.options = options
        self._cells = cells
        self._row_numbers = row_numbers
        self._delimiter = delimiter
        self._marks: dict[str, set[DecimalMark]] = {}
        self._orders: dict[str, DateOrder | None] = {}

    def __len__(self) -> int:
        return len(self._row_numbers)

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, index) for index in range(len(self)))

    def __getitem__(self, index: int) -> "Row":
        return Row(self, index)

    def row_number(self, index: int) -> int:
        """A row's number as an editor shows it."""
        return self._row_numbers[index]

    def renumber(self, skipped: int) -> None:
        """Count on by `skipped` rows, for a table that is a later part of a long file."""
        self._row_numbers = [number + skipped for number in self._row_numbers]

    def has(self, *columns: str) -> bool:
        return all(column in self._cells for column in columns)

    def require(self, *columns: str) -> None:
        if missing := [column for column in columns if column not in self._cells]:
            found = ", ".join(map(repr, self.headers.values()))
            raise InputError(f"{self.name}: no column for {', '.join(missing)}; the header has {found}")

    def texts(self, column: str) -> list[str]:
        """The whole column; blank cells, and a column that is absent, give empty strings."""
        return list(map(_clean, self._cells.get(column) or [""] * len(self)))

    def numbers(self, column: str, default: float | None = None) -> list[float]:
        """The whole column. With no `default`, a blank cell is an error."""
        return self._floats(column) or [row.number(column, default) for row in self]

    def latitudes(self, column: str) -> list[float]:
        return self._floats(column, 90) or [row.latitude(column) for row in self]

    def longitudes(self, column: str) -> list[float]:
        return self._floats(column, 180) or [row.longitude(column) for row in self]

    def _floats(self, column: str, limit: float = math.inf) -> list[float] | None:
        """The quick way, for a column of plain numbers with one decimal mark. `limit` is for coordinates."""
        cells = self._cells.get(column, ())
        joined = "".join(cells)
        sign, mark = (",", "comma") if "," in joined else (".", "point")
        if "_" in joined or (sign == "," and "." in joined):
            return None
        try:
            values = [float(cell.replace(",", ".")) for cell in cells]
        except ValueError:
            return None
        if not values or not math.isfinite(sum(values)) or max(max(values), -min(values)) > limit:
            return None
        if limit < math.inf or sign not in joined:
            return values
        proven = any(sign in cell and not numbers.is_ambiguous(cell.strip()) for cell in cells)
        settled = mark if proven and not self.options.decimal else self._decimal_mark(column, sign)
        return values if settled == mark else None

    def _decimal_mark(self, column: str, text: str) -> DecimalMark | None:
        """How to read `1,234` or `1.234`: by the option, the column, the other columns, or the delimiter."""
        if self.options.decimal:
            return self.options.decimal
        if column not in self._marks:
            self._marks[column] = numbers.marks_shown(set(self._cells[column])) or self._table_marks
        if shown := self._marks[column]:
            return next(iter(shown)) if len(shown) == 1 else None
        if self._delimiter == ";":
            return "comma" if "," in text else None
        return None if "," in text else "point"

    @cached_property
    def _table_marks(self) -> set[DecimalMark]:
        return numbers.marks_shown(self._sample())

    def _date_order(self, column: str) -> DateOrder | None:
        if column not in self._orders:
            shown = times.orders_shown(self._cells[column]) or times.orders_shown(self._sample())
            if len(shown) > 1 and not self.options.date_order:
                raise InputError("some dates have the day first and some the month; write them all one way")
            self._orders[column] = self.options.date_order or next(iter(shown), None)
        return self._orders[column]

    def _sample(self) -> Iterator[str]:
        return chain.from_iterable(cells[:_EVIDENCE_ROWS] for cells in self._cells.values())


def has_value(text: str) -> bool:
    """Whether trimmed text is more than a blank, `-`, `n/a` or `null`."""
    return text.lower() not in _NO_VALUE


def _clean(cell: str) -> str:
    """Trim, and undo the two ways in which exports keep a spreadsheet from interpreting a cell."""
    text = cell.strip()
    if text[:1] == "'" and text[1:].lstrip("' ").startswith(FORMULA_STARTS):
        return text[1:]
    if text[:2] == '="' and text[-1] == '"' and text.count('"') == 2:
        return text[2:-1]
    return cell if text == cell else text


class Row:
    """Typed cells. A blank cell or absent column gives the `default`, and with none raises InputError."""

    __slots__ = ("_index", "_table")

    def __init__(self, table: Table, index: int) -> None:
        self._table = table
        self._index = index

    @property
    def place(self) -> str:
        """The file and the row's number as an editor shows it: `orders.csv, row 7`."""
        return f"{self._table.name}, row {self.line}"

    @property
    def line(self) -> int:
        return self._table.row_number(self._index)

    def error(self, cause: str, column: str | None = None) -> TableError:
        """An error to raise for a fault that the caller found in this row."""
        header = self.header(column) if column else None
        where = f", column {header!r}" if header else ""
        return TableError(f"{self.place}{where}: {cause}", self.line, header)

    def header(self, column: str) -> str:
        """As the file spells it."""
        return self._table.headers.get(column, column)

    def raw(self, column: str) -> str:
        """The cell's text, which may be empty or `Unsaved`."""
        cells = self._table._cells.get(column)
        return _clean(cells[self._index]) if cells else ""

    def has(self, column: str) -> bool:
        """Whether the cell holds a value: it is not blank, `-`, `n/a` or `null`."""
        return has_value(self.text(column, ""))

    def text(self, column: str, default: str | None = None) -> str:
        if text := self.raw(column):
            if type(text) is Unsaved:
                raise self.error(
                    f"the formula {text[:40]} has no saved value; open the workbook and save it again", column
                )
            return text
        if default is None:
            self._table.require(column)
            raise self.error("the cell is empty", column)
        return default

    def parse(self, column: str, parser: Callable[[str], T], default: T | None = None) -> T:
        """Read the cell with any function; a ValueError from it gets the place put before it."""
        if default is not None and not self.has(column):
            return default
        text = self.text(column)
        try:
            return parser(text)
        except ValueError as error:
            raise self.error(str(error), column) from None

    def number(
        self, column: str, default: float | None = None, minimum: float = -math.inf, maximum: float = math.inf
    ) -> float:
        """A finite number within the bounds."""
        value = self.parse(column, lambda text: numbers.parse_number(text, self._mark(column, text)), default)
        if not minimum <= value <= maximum and self.has(column):
            bound = f"at least {minimum:g}" if value < minimum else f"at most {maximum:g}"
            raise self.error(f"{self.text(column)!r} must be {bound}", column)
        return value

    def quantity(self, column: str) -> tuple[float, str]:
        """A number from 0, and the unit that follows it in the cell, if any: `12 kg`."""

        def parse(text: str) -> tuple[float, str]:
            digits, unit = numbers.split_unit(text)
            if (value := numbers.parse_number(digits, self._mark(column, digits))) < 0:
                raise InputError(f"{text!r} must be at least 0")
            return value, unit

        return self.parse(column, parse)

    def integer(self, column: str, default: int | None = None) -> int:
        return self.parse(column, lambda text: numbers.parse_integer(text, self._mark(column, text)), default)

    def latitude(self, column: str) -> float:
        return self.parse(column, numbers.parse_latitude)

    def longitude(self, column: str) -> float:
        return self.parse(column, numbers.parse_longitude)

    def boolean(self, column: str, default: bool | None = None) -> bool:
        return self.parse(column, numbers.parse_boolean, default)

    def duration_s(self, column: str, default: float | None = None, unit_s: float = 1) -> float:
        """A bare number counts in `unit_s`: pass 60 for a column of minutes."""

        def parse(text: str) -> float:
            return times.parse_duration(text, unit_s, self._mark(column, numbers.split_unit(text)[0]))

        return self.parse(column, parse, default)

    def time_of_day_s(self, column: str, default: float | None = None) -> float:
        return self.parse(column, times.parse_time_of_day, default)

    def time(self, column: str, zone: tzinfo | None = None, day: date | None = None) -> float:
        """Unix seconds. With no offset it is in `--time-zone`, else `zone`; a bare time is on `day`."""
        if self._table.options.time_zone:
            zone = times.find_zone(self._table.options.time_zone)
        return self.parse(column, lambda text: times.parse_time(text, zone, self.date_order(column), day))

    def day(self, column: str) -> date:
        return self.parse(column, lambda text: times.parse_date(text, self.date_order(column)))

    def _mark(self, column: str, text: str) -> DecimalMark | None:
        return self._table._decimal_mark(column, text) if numbers.is_ambiguous(text) else None

    def date_order(self, column: str) -> DateOrder | None:
        return self._table._date_order(column)
