"""The maps on driver sheets, as PNG."""

import io
from collections import defaultdict

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from fleetwire.pictures.routes import draw_roads, draw_routes
from fleetwire.sheets.content import Sheets, VehicleSheet
from graphstore.network.model import Network
from schemas.formats.vrp.writers import route_line, visit_point

WIDTH_IN, HEIGHT_IN = 7.4, 3.9
MAX_MAPS = 200  # each takes a fraction of a second

_DPI = 150
_COLOURS = 128
_MOST_IN_LEGEND = 18
_MOST_NUMBERED = 200


def overview_map(sheets: Sheets, network: Network | None) -> bytes | None:
    """None if the places have no coordinates."""
    routes = sheets.plan.routes
    if not any(map(route_line, routes)):
        return None
    figure, axes = _canvas()
    draw_routes(axes, routes)
    if len(routes) <= _MOST_IN_LEGEND:
        for text in axes.legend(loc="upper right", fontsize=6, edgecolor="none").get_texts():
            text.set_parse_math(False)
    return _finish(figure, axes, None if sheets.on_plane else network)


def route_map(sheets: Sheets, sheet: VehicleSheet, network: Network | None) -> bytes | None:
    """With the numbers of the stops. None if they have no coordinates, or the fleet is too large."""
    if not route_line(sheet.route) or len(sheets.vehicles) > MAX_MAPS:
        return None
    figure, axes = _canvas()
    draw_routes(axes, [sheet.route])
    numbers = defaultdict(list)
    for stop in sheet.stops[:_MOST_NUMBERED]:
        if stop.number and (point := visit_point(stop.visit)):
            numbers[point].append(str(stop.number))
    badge = {"boxstyle": "round,pad=0.18", "facecolor": "white", "edgecolor": "#1f77b4", "linewidth": 0.7}
    for point, here in numbers.items():
        label = ",".join(here) if len(here) < 3 else f"{here[0]}…{here[-1]}"
        axes.text(*point, label, fontsize=6, ha="center", va="center", bbox=badge, zorder=4)
    return _finish(figure, axes, None if sheets.on_plane else network)


def _canvas() -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH_IN, HEIGHT_IN), dpi=_DPI)
    return figure, figure.add_axes((0, 0, 1, 1))


def _finish(figure: Figure, axes: Axes, network: Network | None) -> bytes:
    axes.set_adjustable("datalim")  # the roads fill the picture, whatever the route's shape
    axes.apply_aspect()
    if network:
        draw_roads(axes, network)
    canvas, out = FigureCanvasAgg(figure), io.BytesIO()
    drawn, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    pixels = Image.frombytes("RGBA", size, drawn).convert("RGB")
    pixels.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(out, "PNG")  # a quarter of the size
    return out.getvalue()
