"""Writes tables whose cells cannot become spreadsheet formulas."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from itertools import chain, count, islice, zip_longest
from pathlib import Path
from typing import Any

from schemas.tables.table import FORMULA_STARTS

Rows = Iterable[Sequence[object]]

_NOT_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_table(path: Path, header: Sequence[str], rows: Rows) -> None:
    """Write a workbook if the name ends in `.xlsx`, else CSV in UTF-8. None gives a blank cell."""
    if path.suffix.lower() == ".xlsx":
        path.write_bytes(workbook_bytes({"Sheet": (header, rows)}))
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


def workbook_bytes(sheets: Mapping[str, tuple[Sequence[str], Rows]]) -> bytes:
    """A sheet for each title, with its header and rows."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for title, (header, rows) in sheets.items():
        add_table(book, title, header, rows)
    return saved(book)


def saved(book: Any) -> bytes:
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def add_table(book: Any, title: str, header: Sequence[str], rows: Rows) -> None:
    """With a bold header that stays in view, and columns as wide as their first cells."""
    sheet, rest = add_sheet(book, title), iter(rows)
    first = list(islice(rest, 100))
    columns = zip_longest(header, *first, fillvalue="")
    set_widths(sheet, (min(max(len(str(cell)) for cell in cells) + 2, 50) for cells in columns))
    sheet.freeze_panes = "A2"
    sheet.append([typed_cell(sheet, name, bold=True) for name in header])
    for row in chain(first, rest):
        plain = (isinstance(cell, int | float | None) for cell in row)
        sheet.append(
            [cell if kept else typed_cell(sheet, cell) for cell, kept in zip(row, plain, strict=True)]
        )


def add_sheet(book: Any, title: str) -> Any:
    """Excel wants titles that are short, unlike in any case, and free of some signs."""
    stem = re.sub(r"[\\/*?:\[\]\0-\x1f\ufffe\uffff]", "-", title)[:31].strip("' ") or "Sheet"
    taken = {name.casefold() for name in book.sheetnames} | {"history"}  # which Excel reserves
    names = chain([stem], (f"{stem[:24]} ({number})" for number in count(2)))
    return book.create_sheet(next(name for name in names if name.casefold() not in taken))


def set_widths(sheet: Any, widths: Iterable[float]) -> None:
    """In characters. To be called before the first row is added."""
    from openpyxl.utils import get_column_letter

    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width


def typed_cell(sheet: Any, value: Any, bold: bool = False) -> Any:
    """Numbers, dates and local times stay such. Anything else is text, and never a formula."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    if isinstance(value, int | float | date | time | None) and not getattr(value, "tzinfo", None):
        cell = WriteOnlyCell(sheet)
        cell.value = value
        if isinstance(value, datetime | time):
            cell.number_format = "hh:mm" if isinstance(value, time) else "yyyy-mm-dd hh:mm"
    else:
        cell = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", _text(value)))
        cell.data_type = "s"  # openpyxl would store text that starts with = as a formula
    if bold:
        cell.font = Font(name="Calibri", size=11, bold=True)
    return cell
