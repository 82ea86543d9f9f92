"""Steps with what navigation SDKs also need: bearings, intersections and each step's line."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from graphstore.arrays import F64, U32
from graphstore.directions.manoeuvres import INDEX, REF, bearing_from, find_manoeuvres, streets_of
from graphstore.directions.steps import describe, without_stubs
from graphstore.network.geometry import trace
from graphstore.network.ids import slots_at
from graphstore.network.model import BIKES_ONLY, NONE, Network
from graphstore.network.nearby import require_coordinates
from schemas.steps import Step


class Intersection(NamedTuple):
    """As OSRM gives one: the bearing of each road away from it, in ascending order."""

    lat: float
    lon: float
    bearings: list[int]
    entry: list[bool]  # whether that road may be entered from the one driven
    arriving: int | None  # index in `bearings`; None on departure
    leaving: int | None  # None on arrival


class DetailedStep(NamedTuple):
    step: Step
    ref: str  # the road's number
    bearing_before: int  # 0 on departure
    bearing_after: int  # 0 on arrival
    lat: F64  # the step's line, of two points or more
    lon: F64
    intersections: list[Intersection]  # the manoeuvre's own first


def detailed_steps(
    network: Network, edges: Sequence[int] | U32, first_fraction: float, last_fraction: float, times: F64
) -> list[DetailedStep]:
    """`leg_steps` and more, at several times the cost."""
    require_coordinates(network)
    path, first, last, times = without_stubs(network, edges, first_fraction, last_fraction, times)
    rows = find_manoeuvres(streets_of(network), path, first, last, times)
    steps, line = describe(network, rows), trace(network, path, first, last)
    driven: list[int] = path.tolist()
    crossings = [
        Intersection(steps[0].lat, steps[0].lon, [_heading(network, driven[0], first)], [True], None, 0),
        *(_intersection(network, left, entered) for left, entered in pairwise(driven)),
        Intersection(
            steps[-1].lat, steps[-1].lon, [(_heading(network, driven[-1], last) + 180) % 360], [True], 0, None
        ),
    ]
    points, starts = [0, *line.edge_ends.tolist()], rows[:, INDEX].astype(int).tolist()
    details = []
    for step, ref, start, end in zip(steps, rows[:, REF], starts, starts[1:] + starts[-1:], strict=True):
        own, shown = crossings[start], [*range(points[start], points[end] + 1)]
        shown += shown * (len(shown) == 1)
        details.append(
            DetailedStep(
                step=step,
                ref=network.names[int(ref)],
                bearing_before=0 if own.arriving is None else (own.bearings[own.arriving] + 180) % 360,
                bearing_after=0 if own.leaving is None else own.bearings[own.leaving],
                lat=line.lat[shown],
                lon=line.lon[shown],
                intersections=[own, *(one for one in crossings[start + 1 : end] if len(one.bearings) > 2)],
            )
        )
    return details


def _heading(network: Network, edge: int, fraction: float) -> int:
    towards = 1.0 if fraction < 0.5 else -1.0
    return round(bearing_from(streets_of(network), edge, fraction, towards) + 90 * (1 - towards)) % 360


def _intersection(network: Network, left: int, entered: int) -> Intersection:
    back = network.edges.reverse.item(left)
    lat, lon, bearings, roads, allowed = _junction(network, left)
    entry = [road == entered or (road in allowed and road != back) for road in roads]
    return Intersection(
        lat, lon, [*bearings], entry, roads.index(left if back == NONE else back), roads.index(entered)
    )


@lru_cache(maxsize=20_000)
def _junction(network: Network, left: int) -> tuple[float, float, list[int], list[int], list[int]]:
    """An edge's end: its position, each road's bearing and edge, and the edges that may follow."""
    search, streets = network.search, streets_of(network)
    node, vertex = network.edges.head.item(left), search.vertex_after.item(left)
    roads = []
    for edge, slot in slots_at(network, node):
        leaves = slot == network.shapes.first_slot.item(edge)
        if leaves or network.edges.reverse.item(edge) == NONE:
            bearing = (
                bearing_from(streets, edge, 0.0, 1.0) if leaves else bearing_from(streets, edge, 1.0, -1.0)
            )
            roads.append((round(bearing) % 360, edge))
    roads.sort()
    onward = search.edge[search.first_arc.item(vertex) : search.first_arc.item(vertex + 1)]
    allowed = onward[network.edges.flags[onward] & BIKES_ONLY == 0].tolist()
    position = network.points.lat.item(node), network.points.lon.item(node)
    return (*position, [bearing for bearing, _ in roads], [edge for _, edge in roads], allowed)
