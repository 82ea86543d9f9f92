"""Steps with what navigation SDKs also need: bearings, intersections and each step's line."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from graphstore.arrays import F64, U32
from graphstore.directions.manoeuvres import INDEX, ONTO, bearing_from, find_manoeuvres, streets_of
from graphstore.directions.steps import describe, without_stubs
from graphstore.network.geometry import trace
from graphstore.network.ids import slots_at
from graphstore.network.model import NONE, Network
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
    rows = find_manoeuvres(streets_of(network), path, first, last)
    steps, line = describe(network, rows, times), trace(network, path, first, last)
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
    for step, onto, start, end in zip(steps, rows[:, ONTO], starts, starts[1:] + starts[-1:], strict=True):
        own, shown = crossings[start], [*range(points[start], points[end] + 1)]
        shown += shown * (len(shown) == 1)
        details.append(
            DetailedStep(
                step=step,
                ref=network.names[network.edges.ref[int(onto)]],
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
    edges, search, streets = network.edges, network.search, streets_of(network)
    node, vertex = edges.head.item(left), search.vertex_after.item(left)
    allowed = search.edge[search.first_arc[vertex] : search.first_arc[vertex + 1]].tolist()
    back = edges.reverse.item(left)
    roads = []  # bearing, may be entered, is the road arrived on, is the road left on
    for edge, slot in slots_at(network, node):
        if slot == network.shapes.first_slot.item(edge):
            is_open = edge == entered or (edge in allowed and edge != back)
            roads.append(
                (round(bearing_from(streets, edge, 0.0, 1.0)) % 360, is_open, edge == back, edge == entered)
            )
        elif edges.reverse.item(edge) == NONE:
            roads.append((round(bearing_from(streets, edge, 1.0, -1.0)) % 360, False, edge == left, False))
    bearings, entry, arriving, leaving = map(list, zip(*sorted(roads), strict=True))
    lat, lon = network.points.lat.item(node), network.points.lon.item(node)
    return Intersection(lat, lon, bearings, entry, arriving.index(True), leaving.index(True))
