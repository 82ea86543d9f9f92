"""Finds the table in a CSV file or workbook: its delimiter or sheet, its header, and its rows."""

import csv
import gc
import io
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest

from schemas.errors import InputError
from schemas.tables.options import ReadOptions
from schemas.tables.table import Table, TableError
from schemas.tables.text import decode, decompress

MAX_ROWS = 20_000_000
MAX_COLUMNS = 16_384  # as in Excel
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 50
_HEADER_WITHIN_COLUMNS = 500
_BLANK_ROWS = 2**20  # a spreadsheet may save all of its rows

csv.field_size_limit(16 * 2**20)  # a cell may hold a long geometry


@dataclass(frozen=True)
class Sought:
    """The table to look for."""

    column_of: Callable[[str], str | None]  # the column that a header names, if it is known
    examples: Sequence[str]  # of columns, for a message
    fits: Callable[[set[str]], bool] = lambda named: False  # whether a sheet with those columns would do
    titles: Sequence[str] = ()  # a sheet with one of these is taken without asking
    headerless: Sequence[str] = ()  # the columns by position, where no row names any
    max_rows: int = MAX_ROWS
    max_workbook_cells: int = 5_000_000


@dataclass(frozen=True)
class Grid:
    """A header and the cells under it, as text, before the columns have a meaning."""

    name: str
    header: list[str]
    header_row: int
    columns: list[Sequence[str]]
    row_numbers: list[int]
    delimiter: str = ""  # none in a workbook
    sheet: str | None = None
    sheets: Sequence[str] = ()

    def table(self, positions: Mapping[str, int], options: ReadOptions) -> Table:
        """The columns at those positions, under those names."""
        headers = {column: self.header[position] for column, position in positions.items()}
        cells = {column: self.columns[position] for column, position in positions.items()}
        return Table(self.name, headers, cells, self.row_numbers, self.delimiter, options)


class SheetError(InputError):
    """The user has to choose among a workbook's `sheets`."""

    def __init__(self, name: str, fitting: Sequence[str], sheets: Sequence[str]) -> None:
        super().__init__(
            f"{name}: pass --sheet with the sheet to read, one of {', '.join(map(repr, fitting))}"
        )
        self.sheets = sheets


def header_key(header: str) -> str:
    """A header without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header[:200]).casefold()))


def find_grid(data: bytes, name: str, sought: Sought, options: ReadOptions) -> Grid:
    """The header is the row that names most known columns. Raises InputError."""
    data = decompress(data, name)
    collecting = gc.isenabled()
    gc.disable()  # a million new lists would set off collections that take longer than the reading
    try:
        if data.startswith(WORKBOOK_MARKS):
            return _from_workbook(data, name, sought, options.sheet)
        if max(data.count(b"\n"), data.count(b"\r")) > sought.max_rows + _BLANK_ROWS:
            raise _too_long(name, sought)
        text = decode(data, name, options.encoding)
        delimiter = _best_delimiter(text, sought)
        return _build(name, _split(text, delimiter, name), sought, delimiter)
    finally:
        if collecting:
            gc.enable()


def _too_long(name: str, sought: Sought) -> InputError:
    return InputError(f"{name}: it has more than the limit of {sought.max_rows:,} rows")


def _find_header(rows: Iterable[Sequence[str]], sought: Sought) -> tuple[set[str], int]:
    """The known columns that the best of the first rows names, and that row's index."""
    named = [
        {column for cell in set(row[:_HEADER_WITHIN_COLUMNS]) if cell and (column := sought.column_of(cell))}
        for row in islice(rows, _HEADER_WITHIN_ROWS)
    ]
    best = max(named, key=len, default=set())
    return best, named.index(best) if named else 0


def _best_delimiter(text: str, sought: Sought) -> str:
    lines = text[: 2**18].split("\n")[:_HEADER_WITHIN_ROWS]

    def merit(delimiter: str) -> tuple[int, int, bool]:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines]
        # Commas also occur as decimal marks, so any other delimiter that splits as many rows is likelier.
        return len(_find_header(rows, sought)[0]), sum(len(row) > 1 for row in rows), delimiter != ","

    best = max(_DELIMITERS, key=merit)
    return best if merit(best)[1] else ","


def _split(text: str, delimiter: str, name: str) -> Iterator[list[str]]:
    def reader(strict: bool) -> Iterator[list[str]]:
        return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)

    read = 0
    try:
        for read, row in enumerate(reader(strict=True), 1):  # noqa: B007
            yield row
    except csv.Error:
        # Text after a closing quote is harmless, unless a stray quote has swallowed line ends.
        unclosed = TableError(f"{name}, row {read + 1}: a quotation mark is opened and not closed", read + 1)
        rest = islice(reader(strict=False), read, None)
        try:
            failed = next(rest, None)
            if failed is None or any("\n" in cell for cell in failed) or text.count('"') % 2:
                raise unclosed from None
            yield from chain([failed], rest)
        except csv.Error:
            raise unclosed from None


def _from_workbook(data: bytes, name: str, sought: Sought, wanted: str | None) -> Grid:
    from schemas.tables.workbooks import Workbook

    book = Workbook(data, name, sought.max_workbook_cells)
    keys = {header_key(title) for title in (sought.titles if wanted is None else [wanted])}
    titles = [title for title in book.titles if title == wanted]
    titles = titles or [title for title in book.titles if header_key(title) in keys]
    if not titles and wanted is None:
        named = {title: _find_header(book.rows(title), sought)[0] for title in book.titles}
        most = max(map(len, named.values()), default=0)
        titles = [title for title in named if sought.fits(named[title])]
        titles = titles or [title for title in named if len(named[title]) == most][: None if most else 1]
    if len(titles) != 1:
        raise SheetError(name, titles or book.titles, book.titles)
    place = f"{name}, sheet {titles[0]!r}" if len(book.titles) > 1 else name
    return replace(_build(place, book.rows(titles[0]), sought, ""), sheet=titles[0], sheets=book.titles)


def _build(name: str, rows: Iterator[list[str]], sought: Sought, delimiter: str) -> Grid:
    top = list(islice(rows, _HEADER_WITHIN_ROWS))
    named, at = _find_header(top, sought)
    if named:
        header, first = [cell.strip() for cell in top[at]], at + 1
    elif sought.headerless:
        header, first = list(sought.headerless), 0
    elif not any(map(str.strip, chain(*top))):
        raise InputError(f"{name}: it is empty")
    else:
        expected = ", ".join(sought.examples)
        raise InputError(f"{name}: found no header row; it should name columns such as {expected}")
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{name}: it has more than the limit of {MAX_COLUMNS:,} columns")
    repeated = top[at] if named else None
    numbers, body = [], []
    for number, row in enumerate(chain(top[first:], rows), first + 1):
        if any(map(str.strip, row)) and row != repeated:
            numbers.append(number)
            body.append(row)
            if len(body) > sought.max_rows:
                raise _too_long(name, sought)
    return Grid(
        name, header, first, _by_column(name, body, numbers, len(header), delimiter), numbers, delimiter
    )


def _by_column(
    name: str, body: list[list[str]], numbers: list[int], width: int, delimiter: str
) -> list[Sequence[str]]:
    widest = max(map(len, body), default=0)
    if delimiter and widest > width:
        _refuse_surplus(name, zip(numbers, body, strict=True), width, delimiter)
    if width * len(body) > 2_000_000 + 20 * sum(map(len, body)):
        raise InputError(f"{name}: {width:,} columns of {len(body):,} nearly empty rows are beyond the limit")
    columns: list[Sequence[str]] = list(islice(zip_longest(*body, fillvalue=""), width))
    return columns + [[""] * len(body)] * (width - len(columns))


def _refuse_surplus(name: str, rows: Iterable[tuple[int, list[str]]], width: int, delimiter: str) -> None:
    """In CSV, cells beyond the header mean that a delimiter within a value has shifted the row."""
    for number, row in rows:
        if any(map(str.strip, row[width:])):
            raise TableError(
                f"{name}, row {number}: it has {len(row)} cells for {width} columns; "
                f"put quotation marks around a value that contains {delimiter!r}",
                number,
            )
