"""Driver sheets as an Excel workbook."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, PatternFill
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties

from fleetwire.sheets import maps
from fleetwire.sheets.content import FIRST_DETAILS, Sheets, Stop, VehicleSheet, position
from graphstore.network.model import Network
from schemas.formats.vrp.writers import plan_table
from schemas.tables.writer import add_sheet, add_table, saved, set_widths, typed_cell

_SCREEN_DPI = 110
_MAX_DETAIL_COLUMNS = 60
_SHADE = PatternFill("solid", fgColor="E8ECF0")
_WRAPPED = Alignment(wrap_text=True, vertical="top", horizontal="left")


def sheets_workbook(sheets: Sheets, network: Network | None) -> bytes:
    """A summary, a sheet for each vehicle, and last all visits in one table for programs."""
    book = Workbook(write_only=True)
    if sheets.whole:
        _add_summary(book, sheets, network)
    for sheet in sheets.vehicles:
        _add_vehicle(book, sheets, sheet, network)
    if sheets.whole:
        add_table(book, "Visits", *plan_table(sheets.plan))
    return saved(book)


class _Page:
    """A worksheet that is filled from the top, and prints one page wide."""

    def __init__(self, book: Any, title: str, widths: Iterable[float]) -> None:
        self._sheet, self._rows = add_sheet(book, title), 0
        set_widths(self._sheet, widths)
        self._sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        self._sheet.page_setup.orientation, self._sheet.page_setup.fitToHeight = "landscape", 0

    def line(self, *values: object, bold: bool = False) -> None:
        self._add([typed_cell(self._sheet, value, bold) for value in values])

    def row(self, values: Sequence[object], bold: bool = False, shaded: bool = False) -> None:
        cells = [typed_cell(self._sheet, None if value == "" else value, bold) for value in values]
        for cell in cells:
            cell.alignment = _WRAPPED
            if shaded:
                cell.fill = _SHADE
        self._add(cells)

    def heading(self, title: str) -> None:
        self.line()
        self.line(title, bold=True)

    def picture(self, png: bytes | None) -> None:
        if png:
            image = Image(io.BytesIO(png))
            image.width, image.height = (
                round(maps.WIDTH_IN * _SCREEN_DPI),
                round(maps.HEIGHT_IN * _SCREEN_DPI),
            )
            self._sheet.row_breaks.append(Break(id=self._rows))  # so that no page's end cuts it
            self._sheet.add_image(image, f"A{self._rows + 2}")

    def _add(self, cells: list[Any]) -> None:
        self._sheet.append(cells)
        self._rows += 1


def _add_summary(book: Any, sheets: Sheets, network: Network | None) -> None:
    header, rows = sheets.summary()
    page = _Page(book, "Summary", [22] + [18] * (len(header) - 1))
    page.line(sheets.title, bold=True)
    page.line()
    page.row(header, bold=True, shaded=True)
    for row in rows:
        page.row(row, bold=row is rows[-1])
    header, rows = sheets.unassigned()
    if rows:
        page.heading("Orders without a vehicle")
    for name, *whom, why in rows:
        page.line(name, ": ".join(filter(None, (", ".join(map(str, filter(None, whom))), str(why)))))
    if sheets.plan.warnings:
        page.heading("Warnings")
    for warning in sheets.plan.warnings:
        page.line(warning)
    page.picture(maps.overview_map(sheets, network))


def _add_vehicle(book: Any, sheets: Sheets, sheet: VehicleSheet, network: Network | None) -> None:
    named = dict.fromkeys(name for stop in sheet.stops for name in stop.details)
    details = [*dict.fromkeys([*(name for name in FIRST_DETAILS if name in named), *named])][
        :_MAX_DETAIL_COLUMNS
    ]
    collected = sheets.measures if any(stop.collected for stop in sheet.stops) else []
    header = ["No", "Action", "Order", "Arrive", "Leave", "Window", *sheets.measures]
    header += [f"collect {name}" for name in collected]
    header += [name.replace("_", " ").capitalize() if name in FIRST_DETAILS else name for name in details]
    header += ["Remark", "Position"]
    rows = [_stop_row(stop, len(sheets.measures), len(collected), details) for stop in sheet.stops]
    longest = (
        max(len(cell) if isinstance(cell, str) else 8 for cell in cells)
        for cells in zip(header, *rows, strict=True)
    )
    page = _Page(book, str(sheet.route.vehicle), (min(1.25 * length + 2, 50) for length in longest))
    page.line(f"Vehicle {sheet.route.vehicle}", bold=True)
    page.line(sheets.facts(sheet))
    page.line()
    page.row(header, bold=True, shaded=True)
    for stop, row in zip(sheet.stops, rows, strict=True):
        page.row(row, shaded=stop.number is None)
    for load in sheet.loads:
        page.heading(f"Loading list. {load.title}. The last stop goes in first.")
        page.row(["No", "", "Order", "", "", "", *sheets.measures], bold=True, shaded=True)
        for stop in load.stops:
            page.row([stop.number, "", stop.visit.id, "", "", "", *stop.delivered])
        page.row(["Total", "", len(load.stops), "", "", "", *load.total], bold=True)
    page.picture(maps.route_map(sheets, sheet, network))


def _stop_row(stop: Stop, delivered: int, collected: int, details: Sequence[str]) -> list[object]:
    return [
        *(stop.number, stop.action, None if stop.visit.kind == "break" else stop.visit.id),
        None if stop.visit.kind == "start" else stop.arrive,
        None if stop.visit.kind == "end" else stop.leave,
        stop.window,
        *[*stop.delivered, *[None] * delivered][:delivered],
        *[*stop.collected, *[None] * collected][:collected],
        *(stop.details.get(name) for name in details),
        *(stop.remark, position(stop)),
    ]
