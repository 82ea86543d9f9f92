"""Routes on a map or a plane."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from graphstore.network.model import Network
from schemas.errors import InputError
from schemas.formats.vrp.writers import route_line, visit_point
from schemas.problems.vrp_plan import Route, VrpPlan

_COLOURS = [colormaps[name](n) for name, count in (("tab10", 10), ("Dark2", 8)) for n in range(count)]
_MOST_IN_LEGEND = 12
_NARROWEST = 0.4  # a map's shorter side over its longer


def draw_routes(axes: Axes, routes: Sequence[Route], network: Network | None = None) -> None:
    """Each route in its colour with its stops, the depots as squares, and the network's roads behind."""
    stop_size = min(22.0, max(2.0, 4000 / max(sum(len(route.stops) for route in routes), 1)))
    for n, route in enumerate(routes):
        colour = _COLOURS[n % len(_COLOURS)]
        if line := route_line(route):
            axes.plot(
                *zip(*line, strict=True), color=colour, linewidth=1.3, alpha=0.85, label=f" {route.vehicle}"
            )
        for kinds, style in (
            (
                ("delivery", "pickup"),
                {"s": stop_size, "color": colour, "edgecolors": "white", "linewidths": 0.4},
            ),
            (("start", "end", "reload"), {"s": 55, "color": "black", "marker": "s"}),
        ):
            if points := [
                point for visit in route.visits if visit.kind in kinds and (point := visit_point(visit))
            ]:
                axes.scatter(*zip(*points, strict=True), zorder=3, **style)  # type: ignore[arg-type]
    latitudes = [visit.lat for route in routes for visit in route.visits if visit.lat is not None]
    frame_map(axes, latitudes[0] if latitudes else 0)
    if network and latitudes:
        draw_roads(axes, network)


def frame_map(axes: Axes, latitude: float) -> None:
    """Show what is drawn to scale, with room around places that lie on one line. A plane has latitude 0."""
    aspect, drawn = 1 / max(math.cos(math.radians(latitude)), 0.05), axes.dataLim
    if np.isfinite(drawn.extents).all():
        middle = drawn.get_points().mean(axis=0)
        reach = _NARROWEST / 2 * max(drawn.width, drawn.height * aspect) * np.array([1, 1 / aspect])
        axes.update_datalim([middle - reach, middle + reach])
        axes.autoscale_view()
    axes.set_aspect(aspect)
    axes.set_axis_off()


def draw_roads(axes: Axes, network: Network) -> None:
    """Within the axes' present limits, which stay as they are."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    lon, lat = network.points.lon[network.shapes.point], network.points.lat[network.shapes.point]
    shown = (lon > west) & (lon < east) & (lat > south) & (lat < north)
    shown[network.shapes.first_slot[1:] - 1] = False  # an edge's last point begins no piece
    slots, points = np.flatnonzero(shown), np.column_stack([lon, lat])
    gaps = np.full((len(slots), 2), np.nan)  # one broken line draws far faster than many
    line = np.stack([points[slots], points[slots + 1], gaps], axis=1).reshape(-1, 2)
    axes.add_collection(LineCollection([line], colors="#dcdcdc", linewidths=0.4, zorder=0), autolim=False)


def save_plan_picture(path: Path, plan: VrpPlan, network: Network | None = None) -> None:
    """The format follows the file's name: PNG, SVG or PDF."""
    if plan.routes and not any(map(route_line, plan.routes)):
        raise InputError(f"{path}: a picture needs places with lat and lon, or x and y")
    figure = Figure(figsize=(10, 9), layout="constrained")
    axes = figure.subplots()
    draw_routes(axes, plan.routes, network)
    axes.set_title(f"{len(plan.routes)} routes, cost {plan.cost:,.1f}, {len(plan.unassigned)} unassigned")
    if 0 < len(plan.routes) <= _MOST_IN_LEGEND:
        for text in figure.legend(loc="outside right upper", title="vehicle", frameon=False).get_texts():
            text.set_parse_math(False)
    figure.savefig(path, dpi=130, bbox_inches="tight")
