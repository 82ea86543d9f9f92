"""The cells of an Excel workbook, as the text that the cell parsers read."""

import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import cached_property
from itertools import islice
from typing import Any

import openpyxl

from schemas.errors import InputError
from schemas.tables.numbers import Exact
from schemas.tables.table import Unsaved
from schemas.tables.text import Unpacking

MAX_SHEET_ROWS = 2**20  # as in Excel
MAX_CELL_CHARS = 32_767  # likewise
_MOST = {"bytes": 2**30, "styles": 100_000, "sheets": 500}
_FREE_TAGS = 400_000  # openpyxl reads as many in about a second
_FREE_CELLS = 2_000_000  # with the gaps between them, which cost no bytes
_BATCH_ROWS = 50
_FORMULA = re.compile(rb"[<:]f[ >]")


class Workbook:
    """Visible sheets, read on demand. Its parts are measured first, since openpyxl has no limits."""

    def __init__(self, data: bytes, name: str, max_cells: int) -> None:
        self._data, self._name, self._most = data, name, _MOST | {"cells": max_cells}
        self._has_formulas = self._never_calculated = False
        unpacking = Unpacking(name, len(data), _FREE_TAGS)
        self._cells_left = _FREE_CELLS + unpacking.max_values
        with self._reading():
            self._measure(unpacking)
            self._values = self._load(data_only=True)
            self.titles = [sheet.title for sheet in self._values.worksheets if sheet.sheet_state == "visible"]

    def rows(self, title: str) -> Iterator[list[str]]:
        """A formula gives the value that was saved with it, or else itself as `Unsaved`."""
        rows = self._texts(title)
        while True:
            with self._reading():  # left between batches, so that the caller's warnings stay as they are
                batch = list(islice(rows, _BATCH_ROWS))
            if not batch:
                return
            yield from batch

    def _texts(self, title: str) -> Iterator[list[str]]:
        values = _sheet(self._values, title).iter_rows(values_only=not self._has_formulas)
        formulas = _sheet(self._formulas, title).iter_rows(values_only=True) if self._has_formulas else None
        for number, row in enumerate(values, 1):
            self._cells_left -= len(row) or 1
            if number > MAX_SHEET_ROWS or self._cells_left < 0:
                raise InputError(
                    f"{self._name}, sheet {title!r}: its cells lie beyond the limit of rows and columns; "
                    "copy the table to a new workbook"
                )
            if formulas:
                yield list(map(self._calculated, row, next(formulas)))
            else:
                yield ["" if value is None else _text(value) for value in row] if row else []

    def _calculated(self, cell: Any, formula: object) -> str:
        """Programs that write formulas without calculating them save no value, or 0."""
        absent = cell.value is None and cell.data_type != "str"
        if formula != cell.value and (absent or (self._never_calculated and cell.value == 0)):
            return Unsaved(getattr(formula, "text", formula))
        return "" if cell.value is None else _text(cell.value)

    @cached_property
    def _formulas(self) -> Any:
        return self._load(data_only=False)

    def _load(self, data_only: bool) -> Any:
        return openpyxl.load_workbook(
            io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False
        )

    def _measure(self, unpacking: Unpacking) -> None:
        archive = zipfile.ZipFile(io.BytesIO(self._data))
        found: Counter[str] = Counter()
        for part in archive.infolist():
            with archive.open(part) as file:
                while chunk := file.read(2**20):
                    unpacking.count(chunk)
                    found.update(bytes=len(chunk), sheets=chunk.count(b"<sheet "))
                    found["cells"] += sum(map(chunk.count, (b"<c ", b"<c>", b":c ")))
                    if part.filename == "xl/styles.xml":
                        found["styles"] += chunk.count(b"<") - chunk.count(b"</")
                    self._has_formulas |= _FORMULA.search(chunk) is not None
                    self._never_calculated |= b'fullCalcOnLoad="1"' in chunk
                    for what, most in self._most.items():
                        if found[what] > most:
                            raise InputError(
                                f"{self._name}: it has more than the limit of {most:,} {what}; "
                                "copy the table to a new workbook, or save it as CSV"
                            )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
                yield
        except InputError:
            raise
        except Exception:  # openpyxl lets through whatever its zip and XML readers raise
            raise InputError(
                f"{self._name}: it is not a readable .xlsx workbook; "
                "save it as .xlsx without a password, or as CSV"
            ) from None


def _sheet(book: Any, title: str) -> Any:
    sheet = book[title]
    sheet.reset_dimensions()  # some programs write a wrong size
    return sheet


def _text(value: object) -> str:
    if isinstance(value, float):
        return Exact(int(value) if value.is_integer() else f"{value:.15g}")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return str(value)[:MAX_CELL_CHARS]
