"""Finds the rows that people keep in their tables beside the data: units, totals and remarks."""

import re
from collections.abc import Sequence
from dataclasses import replace

from schemas.errors import InputError
from schemas.formats.columns.looks import is_number
from schemas.formats.columns.words import words_of
from schemas.tables.grid import Grid
from schemas.tables.table import Row, Table, Unsaved, has_value
from schemas.tables.units import find_unit

_LABEL = re.compile(
    r"((grand|sub|fleet) ?)?(total|totals|totais|totales|totale|totali|totaux|sum|soma|suma|somme|somma"
    r"|(gesamt|zwischen|end)?summe|(ins)?gesamt|gesamtergebnis)( (geral|general|generale|complessivo))?\b"
)
_COUNTED = re.compile(r"\d+ [^\W\d]{4,}")  # `12 orders`
_REMARK = re.compile(r"^\W+$|^[#*]|: |( \S+){4}")
_UNSURE = re.compile(r"|σ|all|alle|tod[oa]s|tous|tutti|fleet|overall")


def without_units_row(grid: Grid) -> Grid:
    """A row of units under the header becomes a part of it."""
    first = [column[0].strip(" ()[]") for column in grid.columns if column]
    filled = [cell for cell in first if has_value(cell)]
    if any(map(is_number, filled)) or 2 * sum(map(bool, map(find_unit, filled))) < max(len(filled), 1):
        return grid
    if len(grid.row_numbers) < 2 or not any(
        find_unit(unit) and is_number(column[1].strip())
        for unit, column in zip(first, grid.columns, strict=True)
    ):
        return grid
    header = [
        f"{name} ({unit})"
        if find_unit(unit) and find_unit("".join(words_of(name)[-1:])) != find_unit(unit)
        else name
        for name, unit in zip(grid.header, first, strict=True)
    ]
    columns = [column[1:] for column in grid.columns]
    return replace(grid, header=header, columns=columns, row_numbers=grid.row_numbers[1:])


def find_remarks(table: Table, places: Sequence[str]) -> set[int]:
    """The indices of rows with one cell that is no name, such as `Exported: 14 July`."""
    filled = ([(key, row.raw(key)) for key in table.columns if row.raw(key)] for row in table)
    lone = ((index, *cells[0]) for index, cells in enumerate(filled) if len(cells) == 1 < len(table.columns))
    return {index for index, key, cell in lone if key not in places and _REMARK.search(cell[:200])}


def find_totals(table: Table, ids: Sequence[str], places: Sequence[str], amounts: Sequence[str]) -> set[int]:
    """The indices of those rows, given the columns of each kind.

    A customer may be called Total. So a row with a place or a name of its own counts only if it adds up.
    """
    totals: set[int] = set()
    for index, row in enumerate(table):
        cells = {key: cell for key in table.columns if has_value(cell := row.raw(key))}
        label = next((cell for cell in cells.values() if not is_number(cell)), None)
        words = " ".join(words_of(re.sub(r"[(:].*", "", label or "")))
        placed = any(cells.get(key, "0") not in ("0", label) for key in places)
        named = any(cells.get(key, label) != label and not _COUNTED.fullmatch(cells[key]) for key in ids)
        if _LABEL.match(words):
            is_total = not (placed or named) and (not places or bool(_LABEL.fullmatch(words)))
            may_be = True
        else:
            is_total, may_be = (
                False,
                bool(ids or places) and not (placed or named) and bool(_UNSURE.fullmatch(words)),
            )
        if may_be and not is_total and index == len(table) - 1:
            above = [table[each] for each in range(index) if each not in totals]
            is_total = any(
                _adds_up(above, row, key, 1 if _LABEL.match(words) and not placed else 2) for key in amounts
            )
        if is_total:
            totals.add(index)
    return totals


def _adds_up(above: Sequence[Row], row: Row, column: str, fewest: int) -> bool:
    """Whether the cell is the sum of at least so many above it."""
    if type(cell := row.raw(column)) is Unsaved:
        return cell.upper().startswith(("=SUM(", "=SUBTOTAL("))
    try:
        *parts, whole = (each.quantity(column)[0] if each.has(column) else 0 for each in (*above, row))
    except InputError:
        return False
    return sum(map(bool, parts)) >= fewest and abs(sum(parts) - whole) <= 1e-4 * whole
