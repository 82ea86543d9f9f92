"""A picture of one reroute: the streets, the incident, and the route before and after."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from fleetwire.simulator.driving.courses import Atlas, Course
from fleetwire.simulator.watching.tally import Detour
from graphstore.arrays import F64
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.geometry import trace
from graphstore.network.model import ROAD_CLASSES, Network

_SIZE_IN = (12, 6.75)
_MAP_HEIGHT = 0.86  # of the picture; the title has the rest
_LAND, _STREET, _KERB, _MAIN_ROAD = "#eceff3", "#ffffff", "#d5dae1", "#fdf1cf"
_INK, _MUTED, _NEW, _OLD, _TROUBLE = "#17202e", "#5d6878", "#1668e3", "#7b8696", "#e0302d"


def draw_detour(network: Network, detour: Detour, path: Path) -> None:
    figure = Figure(figsize=_SIZE_IN, dpi=130, facecolor="white")
    axes = figure.add_axes((0, 0, 1, _MAP_HEIGHT), facecolor=_LAND, xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    new, old = _line(network, detour.new), _line(network, _from_vehicle(network, detour))
    trouble = [_edge_line(network, edge) for edge in detour.incident.edges.tolist()]
    _frame(axes, np.concatenate([new, old, *trouble]))
    _draw_streets(axes, network)
    casing = [withStroke(linewidth=8.5, foreground="white")]
    axes.plot(
        *old.T, color=_OLD, lw=3.5, dashes=(0.1, 1.9), dash_capstyle="round", label="Route before", zorder=4
    )
    axes.plot(
        *new.T, color=_NEW, lw=5, solid_capstyle="round", path_effects=casing, label="New route", zorder=5
    )
    label = "Closed" if detour.incident.kind == "closure" else "Slowed"
    axes.add_collection(
        LineCollection(trouble, colors=_TROUBLE, lw=6.5, capstyle="round", label=label, zorder=6)
    )
    _draw_markers(axes, network, detour, trouble[0])
    _draw_scale(axes)
    axes.legend(
        loc="lower right",
        ncols=3,
        framealpha=1,
        edgecolor=_KERB,
        labelcolor=_INK,
        borderpad=0.8,
        handlelength=2.6,
    )
    title, subtitle = _words(detour)
    figure.text(0.02, 0.945, title, size=18, weight="bold", color=_INK, va="center", parse_math=False)
    figure.text(0.02, 0.892, subtitle, size=11.5, color=_MUTED, va="center", parse_math=False)
    if credit := network.about.get("credit"):
        figure.text(
            0.99, _MAP_HEIGHT - 0.01, credit, size=8, color=_MUTED, ha="right", va="top", parse_math=False
        )
    figure.savefig(path)


def _words(detour: Detour) -> tuple[str, str]:
    before, after = detour.before, detour.after
    title = detour.incident.description[:60] or f"A {detour.incident.kind} ahead"
    facts = [f"Vehicle {after.vehicle_id[:30]} gets revision {after.revision} of its route"]
    facts.append(f"{after.distance_m / 1000:.1f} km to go")
    if before.eta and after.eta and after.status == before.status:
        later_s = round((after.eta - before.eta).total_seconds())
        minutes, seconds = divmod(abs(later_s), 60)
        span = f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
        facts.append(f"arriving {span} {'later' if later_s >= 0 else 'sooner'} than before")
    return title, "  ·  ".join(facts)


def _from_vehicle(network: Network, detour: Detour) -> Course:
    """The old course without what was driven already."""
    old, edge, start = detour.old, detour.new["edge"][0], detour.new["start"][0]
    for here, fraction in ((edge, start), (network.edges.reverse[edge], 1 - start)):
        if len(found := np.flatnonzero(old["edge"] == here)):
            rest = old[found[0] :].copy()
            rest["start"][0] = min(fraction, rest["end"][0])
            return rest
    return old


def _line(network: Network, course: Course) -> F64:
    return np.concatenate([_edge_line(network, edge, start, end) for edge, start, end, *_ in course.tolist()])


def _edge_line(network: Network, edge: int, start: float = 0.0, end: float = 1.0) -> F64:
    line = trace(network, [edge], start, end)
    return np.column_stack([line.lon, line.lat])


def _frame(axes: Axes, points: F64) -> None:
    """Show the points with a margin, in true proportions."""
    low, high = points.min(axis=0), points.max(axis=0)
    lon, lat = (low + high) / 2
    wide = _SIZE_IN[0] / (_SIZE_IN[1] * _MAP_HEIGHT) / math.cos(math.radians(lat))
    half = max((high - low)[1] * 0.68, (high - low)[0] * 0.6 / wide, 250 / METRES_PER_DEGREE)
    axes.set(xlim=(lon - half * wide, lon + half * wide), ylim=(lat - half, lat + half))


def _draw_streets(axes: Axes, network: Network) -> None:
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    shapes, edges = network.shapes, network.edges
    points = np.column_stack([network.points.lon, network.points.lat])[shapes.point]
    margin = (north - south) / 2
    near = ((points > (west - margin, south - margin)) & (points < (east + margin, north + margin))).all(
        axis=1
    )
    shown = np.logical_or.reduceat(near, shapes.first_slot[:-1]) & (
        np.arange(network.edge_count) < edges.reverse
    )
    rank = np.searchsorted(
        [ROAD_CLASSES.index("secondary"), ROAD_CLASSES.index("residential")], edges.road_class
    )
    zoom = min(1.0, (1_200 / METRES_PER_DEGREE / (north - south)) ** 0.5)
    for level, width, colour in ((2, 2.0, _STREET), (1, 4.0, _STREET), (0, 7.0, _MAIN_ROAD)):
        lines = [
            points[slice(*shapes.first_slot[e : e + 2])] for e in np.flatnonzero(shown & (rank == level))
        ]
        for paint, extra, layer in ((_KERB, 1.4, 1), (colour, 0, 2)):
            style: dict[str, Any] = {"colors": paint, "linewidths": width * zoom + extra, "zorder": layer}
            axes.add_collection(LineCollection(lines, capstyle="round", joinstyle="round", **style), False)


def _draw_markers(axes: Axes, network: Network, detour: Detour, trouble: F64) -> None:
    def mark(at: F64, colour: str, symbol: str | tuple[int, int, float], size: float) -> None:
        axes.plot(*at, "o", ms=21, color=colour, mec="white", mew=2.2, zorder=7)
        axes.plot(*at, marker=symbol, ms=size, color="white", mew=3 if symbol == "_" else 0, zorder=8)

    middle = (trouble[len(trouble) // 2] + trouble[(len(trouble) - 1) // 2]) / 2
    mark(middle, _TROUBLE, "_" if detour.incident.kind == "closure" else "$!$", 10)
    for edge, _, end, _, stop, _ in detour.new[detour.new["arrives"]].tolist():
        mark(_edge_line(network, edge, end, end)[0], _INK, f"${stop + 1}$", 9)
    lat, lon, heading = Atlas(network).positions(detour.new["edge"][:1], detour.new["start"][:1])
    mark(np.array([lon[0], lat[0]]), _NEW, (3, 0, -heading[0]), 11)
    label = axes.annotate(
        detour.after.vehicle_id[:30], (lon[0], lat[0]), (0, 17), textcoords="offset points", zorder=9
    )
    label.set(ha="center", color=_INK, weight="bold", size=10, parse_math=False)
    label.set_path_effects([withStroke(linewidth=3.5, foreground="white")])


def _draw_scale(axes: Axes) -> None:
    (west, east), (south, _) = axes.get_xlim(), axes.get_ylim()
    width_m = (east - west) * METRES_PER_DEGREE * math.cos(math.radians(south))
    bar_m = 10 ** math.floor(math.log10(width_m / 5))
    bar_m *= max(step for step in (1, 2, 5) if bar_m * step <= width_m / 5)
    axes.plot(
        [0.02, 0.02 + bar_m / width_m], [0.04, 0.04], color=_INK, lw=2, transform=axes.transAxes, zorder=9
    )
    axes.text(0.02, 0.055, f"{bar_m:,} m", color=_INK, size=9, transform=axes.transAxes, zorder=9)
