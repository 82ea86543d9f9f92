"""Writes tables whose cells cannot become spreadsheet formulas."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain
from pathlib import Path

from schemas.tables.table import FORMULA_STARTS

Rows = Iterable[Sequence[object]]


def write_table(path: Path, header: Sequence[str], rows: Rows) -> None:
    """Write a workbook if the name ends in `.xlsx`, else CSV in UTF-8. None gives a blank cell."""
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, header, rows)
    else:
        path.write_text(csv_text(header, rows), encoding="utf-8", newline="")


def csv_text(header: Sequence[str], rows: Rows) -> str:
    """Text that would start a formula gets an apostrophe before it, which our reader takes off again."""
    out = io.StringIO()
    csv.writer(out).writerows([_defused(cell) for cell in row] for row in chain([header], rows))
    return out.getvalue()


def _defused(cell: object) -> object:
    if cell is None or isinstance(cell, int | float):
        return cell
    text = _text(cell)
    if re.fullmatch(r"-\d+(\.\d+)?", text):
        return text
    # A spreadsheet that splits at semicolons or tabs would start a new cell within this one.
    text = re.sub(r"""(?<=[;\t\r\n])(?=[ "]*[=+@-])""", "'", text)
    return f"'{text}" if text.lstrip("' ").startswith(FORMULA_STARTS) else text


def _text(cell: object) -> str:
    return cell.isoformat() if isinstance(cell, datetime) else str(cell)


def _write_workbook(path: Path, header: Sequence[str], rows: Rows) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    sheet = book.create_sheet()

    def typed(value: object) -> object:
        if value is None or isinstance(value, int | float):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", _text(value)))
        cell.data_type = "s"  # openpyxl would store text that starts with = as a formula
        return cell

    with path.open("wb") as file:
        for row in chain([header], rows):
            sheet.append([typed(value) for value in row])
        book.save(file)
