"""A restocking plan over its roads, and the curve of a capacity sweep."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import igraph
import polyline
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fleetwire.pictures.routes import draw_roads, frame_map
from graphstore.network.model import Network
from schemas.problems.restock import RestockPlan, RestockProblem, Segment, SweepRow

Points = Mapping[str, tuple[float, float]]

_DRIVES = {
    "load": ("#d1495b", "to a warehouse"),
    "unload": ("#00798c", "to a store"),
    "finish": ("#555555", "home"),
}
_MOST_LABELLED = 40


def save_restock_picture(
    path: Path, problem: RestockProblem, plan: RestockPlan, network: Network | None = None
) -> None:
    """The format follows the file's name: PNG, SVG or PDF."""
    figure = Figure(figsize=(10, 9), layout="constrained")
    axes, points = figure.subplots(), _positions(problem)
    roads = [(points[road.from_node], points[road.to_node]) for road in problem.roads or []]
    axes.add_collection(LineCollection(roads, colors="#d0d0d0", linewidths=0.8, zorder=0))
    _draw_nodes(axes, problem, plan, points)
    for action, (colour, label) in _DRIVES.items():
        if lines := [_line(segment, points) for segment in plan.segments if segment.action == action]:
            dashes = "solid" if action == "unload" else "dashed"
            axes.add_collection(
                LineCollection(
                    lines,
                    colors=colour,
                    linestyles=dashes,
                    linewidths=1.5,
                    label=label,
                    zorder=1 + (action != "unload"),
                )
            )
    frame_map(axes, (problem.nodes[0].lat or 0) if problem.roads is None else 0)
    if network and problem.roads is None:
        draw_roads(axes, network)
    axes.set_title(f"{plan.delivered:,} delivered in {len(plan.segments)} segments, cost {plan.cost:,.1f}")
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(path, dpi=130, bbox_inches="tight")


def _positions(problem: RestockProblem) -> Points:
    """The nodes' own, or a layout of the roads where they have none."""
    for x, y in (("lon", "lat"),) if problem.roads is None else (("x_km", "y_km"), ("lon", "lat")):
        points = {node.id: (getattr(node, x), getattr(node, y)) for node in problem.nodes}
        if not any(None in point for point in points.values()):
            return points
    index = {node.id: n for n, node in enumerate(problem.nodes)}
    graph = igraph.Graph(
        len(index), [(index[road.from_node], index[road.to_node]) for road in problem.roads or []]
    )
    return dict(zip(index, map(tuple, graph.layout_auto().coords), strict=True))


def _line(segment: Segment, points: Points) -> Sequence[tuple[float, float]]:
    if segment.polyline6:
        return list(polyline.decode(segment.polyline6, 6, geojson=True))
    return [points[node] for node in segment.path or (segment.from_node, segment.to_node)]


def _draw_nodes(axes: Axes, problem: RestockProblem, plan: RestockPlan, points: Points) -> None:
    short, few = {shortfall.store for shortfall in plan.shortfalls}, len(plan.segments) <= _MOST_LABELLED
    kinds = {node.id: "store, short" if node.id in short else node.kind for node in problem.nodes}
    for kind, marker, colour, size in (
        ("joint", "o", "#bbbbbb", 12),
        ("store", "o", "#8ecae6", 90 if few else 22),
        ("store, short", "X", "#d1495b", 90 if few else 30),
        ("warehouse", "s", "#f2b134", 130),
    ):
        if shown := [points[node] for node in kinds if kinds[node] == kind]:
            x, y = zip(*shown, strict=True)
            axes.scatter(
                x, y, size, colour, marker=marker, edgecolors="#333333", linewidths=0.5, label=kind, zorder=3
            )
    turns: dict[str, list[str]] = {}
    for number, segment in enumerate(plan.segments if few else [], 1):
        turns.setdefault(segment.to_node, []).append(str(number))
    for node, numbers in turns.items():
        text = f"{node} (stop {', '.join(numbers)})"
        axes.annotate(text, points[node], (8, 8), textcoords="offset points", fontsize=9, parse_math=False)


def save_sweep_picture(path: Path, sweeps: Mapping[str, Sequence[SweepRow]]) -> None:
    """Cost and segments by capacity, and the units delivered if they vary, with a line for each sweep."""
    measures = ["cost", "segments"]
    if any(a.delivered != b.delivered for rows in sweeps.values() for a, b in pairwise(rows)):
        measures.append("delivered")
    figure = Figure(figsize=(5.5 * len(measures), 4.2), layout="constrained")
    for axes, measure in zip(figure.subplots(1, len(measures)), measures, strict=True):
        for name, rows in sweeps.items():
            axes.plot(
                [row.capacity for row in rows], [getattr(row, measure) for row in rows], "o-", label=name
            )
            if measure == "cost" and (
                bounds := [(row.capacity, row.lower_bound) for row in rows if row.lower_bound]
            ):
                axes.plot(*zip(*bounds, strict=True), ":", color="#777777", label="lower bound")
        axes.set(xlabel="truck capacity", ylabel=measure, ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(color="#eeeeee")
        axes.legend(frameon=False)
    figure.savefig(path, dpi=130)
