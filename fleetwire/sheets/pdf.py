"""Driver sheets as a PDF to print: a summary, then pages that each driver can take."""

import datetime as dt
import io
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import rl_config
from reportlab.lib import colors
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import inch
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, Image, PageBreak, Paragraph, SimpleDocTemplate, Spacer, Table

from fleetwire.sheets import maps
from fleetwire.sheets.content import FIRST_DETAILS, Load, Sheets, Stop, VehicleSheet, clock, position
from graphstore.network.model import Network
from schemas.formats.columns.words import MEASURES
from schemas.tables.units import find_unit

rl_config.useA85 = 0  # spelling pictures out as text takes longer than drawing them

_FONT, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_TEXT = ParagraphStyle("text", fontName=_FONT, fontSize=8, leading=10)
_NUMBER = ParagraphStyle("number", _TEXT, alignment=2)
_HEADING = ParagraphStyle("heading", fontName=_BOLD, fontSize=10, leading=13, spaceBefore=10, spaceAfter=3)
_TITLE = ParagraphStyle("title", fontName=_BOLD, fontSize=16, leading=20)
_WIDTH = maps.WIDTH_IN * inch
_SHADE = colors.HexColor("#E8ECF0")
_BOX = "☐"


def sheets_pdf(sheets: Sheets, network: Network | None) -> bytes:
    """A4. Each vehicle starts on a new page, and every page names its vehicle."""
    _register_fonts()
    parts = [("Summary", _summary(sheets, network))] if sheets.whole else []
    parts += [
        (f"Vehicle {sheet.route.vehicle}", _vehicle(sheets, sheet, network)) for sheet in sheets.vehicles
    ]
    story: list[Flowable] = []
    for name, flowables in parts:
        story += [*[PageBreak()] * bool(story), _Part(name), *flowables]
    out, side = io.BytesIO(), (A4[0] - _WIDTH) / 2 - 6  # a frame is padded by 6 points
    margins: dict[str, Any] = {"leftMargin": side, "rightMargin": side, "topMargin": 24, "bottomMargin": 36}
    _Document(out, pagesize=A4, title=sheets.title, author="", creator="Fleetwire", **margins).build(story)
    return out.getvalue()


@cache
def _register_fonts() -> None:
    """Matplotlib's, since the fonts built into PDF have Western letters only."""
    for name in (_FONT, _BOLD):
        pdfmetrics.registerFont(TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))
    pdfmetrics.registerFontFamily(_FONT, normal=_FONT, bold=_BOLD)


class _Part(Spacer):
    """Marks where the summary or a vehicle begins."""

    def __init__(self, name: str) -> None:
        super().__init__(0, 0)
        self.name = name


class _Document(SimpleDocTemplate):
    _part, _first_page = "", 1

    def afterFlowable(self, flowable: Flowable) -> None:
        if isinstance(flowable, _Part):
            self._part, self._first_page = flowable.name, self.page
            self.canv.bookmarkPage(str(self.page))
            self.canv.addOutlineEntry(flowable.name, str(self.page))

    def afterPage(self) -> None:
        self.canv.setFont(_FONT, 7)
        self.canv.drawCentredString(
            A4[0] / 2, 22, f"{self._part[:80]}, page {self.page - self._first_page + 1}"
        )


def _summary(sheets: Sheets, network: Network | None) -> Iterator[Flowable]:
    yield Paragraph(_text(sheets.title), _TITLE)
    yield Spacer(0, 6)
    yield from _picture(maps.overview_map(sheets, network))
    header, rows = sheets.summary()
    cells = [[_bold(cell) if row is rows[-1] else _text(cell) for cell in row] for row in rows]
    yield _table(header, cells, [2] + [1] * (len(header) - 1), numbers=range(1, len(header)))
    header, rows = sheets.unassigned()
    if rows:
        yield Paragraph("Orders without a vehicle", _HEADING)
        yield _table(header, [list(map(_text, row)) for row in rows], [2, 3, 4, 7])
    if sheets.plan.warnings:
        yield Paragraph("Warnings", _HEADING)
        yield from (Paragraph(_text(warning), _TEXT) for warning in sheets.plan.warnings)


def _vehicle(sheets: Sheets, sheet: VehicleSheet, network: Network | None) -> Iterator[Flowable]:
    yield Paragraph(_text(f"Vehicle {sheet.route.vehicle}"), _TITLE)
    yield Paragraph(_text(sheets.facts(sheet)), _TEXT)
    yield Spacer(0, 6)
    yield from _picture(maps.route_map(sheets, sheet, network))
    header = ["No", "Time", "Window", "Order", "Where and who", "Goods", ""]
    rows = [_stop_row(stop, sheets.measures) for stop in sheet.stops]
    shaded = [n for n, stop in enumerate(sheet.stops, 1) if stop.number is None]
    yield _table(header, rows, [2.4, 4.6, 6.6, 7.6, 21, 9.6, 1.8], shaded=shaded)
    for load in sheet.loads:
        yield _loading_list(load, sheets.measures)


def _stop_row(stop: Stop, measures: Sequence[str]) -> list[str]:
    remark = [_text(stop.remark)] if stop.remark else []
    time = _bold(stop.leave if stop.visit.kind == "start" else stop.arrive)
    if stop.number is None:
        until = [f"until {_text(stop.leave)}"] if stop.visit.service_s else []
        place = [] if stop.visit.kind == "break" else [_text(stop.visit.id or position(stop))]
        return ["", time, "", _bold(stop.action), ", ".join(place + remark + until), "", ""]
    order = [_bold(stop.visit.id), *([] if stop.action == "Deliver" else [stop.action]), *remark]
    goods = [
        f"{verb}{_text(amount)} {_text(_unit_in(name))}"
        for verb, amounts in (("", stop.delivered), ("collect ", stop.collected))
        for amount, name in zip(amounts, measures, strict=False)
        if amount
    ]
    lines = ("<br/>".join(cell) for cell in (order, _whereabouts(stop), goods))
    return [_bold(stop.number), time, _text(stop.window), *lines, _BOX]


def _unit_in(measure: str) -> str:
    """What follows an amount: `kg` for the measure `weight kg`, and nothing for `quantity`."""
    words = measure.split()
    return (
        words[-1]
        if len(words) == 2 and words[0] in MEASURES and find_unit(words[1])
        else measure.removeprefix("quantity")
    )


def _whereabouts(stop: Stop) -> list[str]:
    def joined(between: str, *names: str) -> str:
        return between.join(_text(stop.details[name]) for name in names if name in stop.details)

    address = ", ".join(
        filter(None, (joined(" ", "address", "house_number"), joined(" ", "postcode", "city")))
    )
    others = (
        f"{_text(name)}: {_text(text)}" for name, text in stop.details.items() if name not in FIRST_DETAILS
    )
    lines = (address and f"<b>{address}</b>", joined(" · ", "recipient", "phone"), joined("", "note"))
    return list(
        filter(None, (*lines, " · ".join(filter(None, (*others, "" if address else position(stop))))))
    )


def _loading_list(load: Load, measures: Sequence[str]) -> Flowable:
    rows = [
        [
            _text(stop.number),
            _text(stop.visit.id),
            _text(stop.details.get("recipient")),
            *map(_text, stop.delivered),
            _BOX,
        ]
        for stop in load.stops
    ]
    rows.append([_bold("Total"), _bold(len(load.stops)), "", *map(_bold, load.total), ""])
    header, widths = ["No", "Order", "Recipient", *measures, ""], [1.2, 3, 4, *[2.3] * len(measures), 0.6]
    title = f"Loading list. {load.title}. The last stop goes in first."
    return _table(header, rows, widths, numbers=range(3, 3 + len(measures)), title=title)


def _table(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    widths: Sequence[float],
    numbers: Sequence[int] = (),
    shaded: Sequence[int] = (),
    title: str = "",
) -> Flowable:
    """Cells are markup. The title and the header repeat on each page."""
    cells: list[list[Any]] = [
        [Paragraph(cell, _NUMBER if n in numbers else _TEXT) for n, cell in enumerate(row)]
        for row in (list(map(_bold, header)), *rows)
    ]
    top = 1 if title else 0
    style: list[Any] = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, top), (-1, -1), 0.3, colors.grey),
    ]
    style += [(f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
    style += [("BACKGROUND", (0, row + top), (-1, row + top), _SHADE) for row in (0, *shaded)]
    if title:
        cells.insert(0, [Paragraph(_text(title), _HEADING), *[""] * (len(header) - 1)])
        style += [("SPAN", (0, 0), (-1, 0)), ("TOPPADDING", (0, 0), (-1, 0), 14)]
    columns = [_WIDTH * width / sum(widths) for width in widths]
    return Table(cells, columns, style=style, repeatRows=1 + top, splitInRow=1)  # where a row outgrows a page


def _picture(png: bytes | None) -> list[Flowable]:
    return [Image(io.BytesIO(png), _WIDTH, maps.HEIGHT_IN * inch), Spacer(0, 6)] if png else []


def _text(value: object) -> str:
    """Users' text as markup that shows it as it is."""
    if isinstance(value, dt.time | dt.datetime | float):
        return clock(value)
    return escape("".join(c if c.isprintable() else " " for c in str("" if value is None else value)))


def _bold(value: object) -> str:
    return f"<b>{_text(value)}</b>"
