"""Finds the table in a CSV file or workbook: its delimiter or sheet, its header, and its rows."""

import csv
import gc
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, zip_longest
from pathlib import Path

from schemas.errors import InputError
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.table import Table
from schemas.tables.text import decode, decompress, read_bytes

Columns = Mapping[str, Sequence[str]]
"""Each column's name, and the other headers that mean it. Case, accents and punctuation do not count."""

LATITUDE = ("latitude", "lat_deg", "latitud", "breitengrad")
LONGITUDE = ("longitude", "lng", "long", "lon_deg", "longitud", "längengrad")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 50

csv.field_size_limit(16 * 2**20)  # a cell may hold a long geometry


def read_table(
    path: Path,
    columns: Columns,
    required: Sequence[str] = (),
    options: ReadOptions = DETECT,
    headerless: Sequence[str] = (),
) -> Table:
    """Read CSV (any delimiter and encoding, compressed or not) or Excel.

    The header is the row, and in a workbook the sheet, that names most of `columns`. Where no row names
    any, `headerless` gives the columns by position. Raises InputError if one of `required` is missing.
    """
    return parse_table(read_bytes(path), str(path), columns, required, options, headerless)


def parse_table(
    data: bytes,
    name: str,
    columns: Columns,
    required: Sequence[str] = (),
    options: ReadOptions = DETECT,
    headerless: Sequence[str] = (),
) -> Table:
    """As `read_table`, for content in memory."""
    known = {_key(alias): column for column, aliases in columns.items() for alias in aliases}
    known |= {_key(column): column for column in columns}
    data = decompress(data, name)
    collecting = gc.isenabled()
    gc.disable()  # a million new lists would set off collections that take longer than the reading
    try:
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            name, rows = _best_sheet(data, name, known, options.sheet)
            delimiter = ""
        else:
            text = decode(data, name, options.encoding)
            delimiter = _best_delimiter(text, known)
            rows = _split(text, delimiter, name)
        table = _build(name, rows, known, headerless, delimiter, options)
    finally:
        if collecting:
            gc.enable()
    table.require(*required)
    return table


def snake_case(header: str) -> str:
    """`Weight (kg)` gives `weight_kg`."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold()))


def _key(header: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header[:200]).casefold()))


def _find_header(rows: Iterable[Sequence[str]], known: Mapping[str, str]) -> tuple[int, int]:
    """How many known columns the best of the first rows names, and that row's index."""
    counts = [
        len({known.get(_key(cell)) for cell in row} - {None}) for row in islice(rows, _HEADER_WITHIN_ROWS)
    ]
    return (max(counts), counts.index(max(counts))) if counts else (0, 0)


def _best_delimiter(text: str, known: Mapping[str, str]) -> str:
    lines = text[: 2**18].split("\n")[:_HEADER_WITHIN_ROWS]

    def merit(delimiter: str) -> tuple[int, int, bool]:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines]
        # Commas also occur as decimal marks, so any other delimiter that splits as many rows is likelier.
        return _find_header(rows, known)[0], sum(len(row) > 1 for row in rows), delimiter != ","

    best = max(_DELIMITERS, key=merit)
    return best if merit(best)[1] else ","


def _split(text: str, delimiter: str, name: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        # Text after a closing quote is harmless, unless a stray quote has swallowed line ends.
        failed = len(rows)
        lenient = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = list(lenient)
        except csv.Error:
            rows = []
        if len(rows) <= failed or any("\n" in cell for cell in rows[failed]) or text.count('"') % 2:
            raise InputError(f"{name}, row {failed + 1}: a quotation mark is opened and not closed") from None
    return rows


def _best_sheet(
    data: bytes, name: str, known: Mapping[str, str], wanted: str | None
) -> tuple[str, list[list[str]]]:
    from schemas.tables.workbooks import read_sheets

    sheets = read_sheets(data, name)
    counts = {title: _find_header(rows, known)[0] for title, rows in sheets.items()}
    if wanted is not None:
        titles = [title for title in sheets if _key(title) == _key(wanted)]
    else:
        titles = [title for title in sheets if counts[title] == max(counts.values())]
    if not titles or (len(titles) > 1 and counts[titles[0]]):
        choices = ", ".join(map(repr, titles or sheets))
        raise InputError(f"{name}: pass --sheet with the sheet to read, one of {choices}")
    return f"{name}, sheet {titles[0]!r}" if len(sheets) > 1 else name, sheets[titles[0]]


def _build(
    name: str,
    rows: list[list[str]],
    known: Mapping[str, str],
    headerless: Sequence[str],
    delimiter: str,
    options: ReadOptions,
) -> Table:
    matches, at = _find_header(rows, known)
    if matches:
        header, first = [cell.strip() for cell in rows[at]], at + 1
    elif headerless:
        header, first = list(headerless), 0
    elif not any("".join(row).strip() for row in rows):
        raise InputError(f"{name}: it is empty")
    else:
        expected = ", ".join(dict.fromkeys(known.values()))
        raise InputError(f"{name}: found no header row; it should name columns such as {expected}")
    repeated = rows[at] if matches else None
    numbers = [n for n, row in enumerate(rows[first:], first + 1) if "".join(row).strip() and row != repeated]
    body = [rows[number - 1] for number in numbers]
    if body and max(map(len, body)) > len(header):
        _refuse_surplus(name, zip(numbers, body, strict=True), len(header), delimiter)
    by_position: list[Sequence[str]] = list(islice(zip_longest(*body, fillvalue=""), len(header)))
    by_position += [[""] * len(body)] * (len(header) - len(by_position))
    positions = dict(_name_columns(header, known, f"{name}, row {first}"))
    headers = {column: header[position] for column, position in positions.items()}
    cells = {column: by_position[position] for column, position in positions.items()}
    return Table(name, headers, cells, numbers, delimiter, options)


def _refuse_surplus(name: str, rows: Iterable[tuple[int, list[str]]], width: int, delimiter: str) -> None:
    """In CSV, cells beyond the header mean that a delimiter within a value has shifted the row."""
    for number, row in rows:
        if delimiter and "".join(row[width:]).strip():
            raise InputError(
                f"{name}, row {number}: it has {len(row)} cells for {width} columns; "
                f"put quotation marks around a value that contains {delimiter!r}"
            )


def _name_columns(header: Sequence[str], known: Mapping[str, str], place: str) -> Iterator[tuple[str, int]]:
    """A column's own name wins over its aliases, which then count as unknown columns."""
    own = {_key(cell) for cell in header} & {_key(column) for column in known.values()}
    taken: dict[str, str] = {}
    for position, cell in enumerate(header):
        column = known.get(_key(cell))
        if column is None or (_key(column) in own and _key(column) != _key(cell)):
            column = snake_case(cell)
        elif column in taken:
            raise InputError(f"{place}: {taken[column]!r} and {cell!r} both mean {column}; rename one")
        if column and column not in taken:
            taken[column] = cell
            yield column, position
