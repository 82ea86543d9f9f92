"""Reads a table whose columns are known by their names."""

import logging
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from schemas.errors import InputError
from schemas.tables.grid import Sought, find_grid, header_key
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.table import Table
from schemas.tables.text import read_bytes

log = logging.getLogger(__name__)

Columns = Mapping[str, Sequence[str]]
"""Each column's name, and the other headers that mean it. Case, accents and punctuation do not count."""

LATITUDE = ("latitude", "lat_deg", "latitud", "breitengrad")
LONGITUDE = ("longitude", "lng", "long", "lon_deg", "longitud", "längengrad")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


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
    known = {header_key(alias): column for column, aliases in columns.items() for alias in aliases}
    known |= {header_key(column): column for column in columns}
    sought = Sought(
        lambda header: known.get(header_key(header)),
        list(columns),
        fits=lambda named: bool(required) and named.issuperset(required),
        headerless=headerless,
    )
    grid = find_grid(data, name, sought, options)
    if len(grid.sheets) > 1 and options.sheet is None:
        log.warning("read %s; --sheet chooses another", grid.name)
    table = grid.table(
        dict(_name_columns(grid.header, known, f"{grid.name}, row {grid.header_row}")), options
    )
    table.require(*required)
    return table


def snake_case(header: str) -> str:
    """`Weight (kg)` gives `weight_kg`."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold()))


def _name_columns(header: Sequence[str], known: Mapping[str, str], place: str) -> Iterator[tuple[str, int]]:
    """A column's own name wins over its aliases, which then count as unknown columns."""
    own = {header_key(cell) for cell in header} & {header_key(column) for column in known.values()}
    taken: dict[str, str] = {}
    for position, cell in enumerate(header):
        column = known.get(header_key(cell))
        if column is None or (header_key(column) in own and header_key(column) != header_key(cell)):
            column = snake_case(cell)
        elif column in taken:
            raise InputError(f"{place}: {taken[column]!r} and {cell!r} both mean {column}; rename one")
        if column and column not in taken:
            taken[column] = cell
            yield column, position
