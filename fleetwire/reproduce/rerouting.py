"""Bîlbîie, Dimon and Popescu, "Efficiency for Routing Networks Management in Supplier-customer Distribution
Systems": the case study, and the extra cost of a closure on random networks of seven sizes.
"""

import math
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import igraph
import numpy as np
from matplotlib.figure import Figure as Canvas

from fleetwire.reproduce.figure import Figure
from graphstore.importers.edge_list import Road, network_from_edges
from graphstore.network.ids import SourceId, places_at
from graphstore.network.model import Place
from graphstore.routing.legs import Leg, Start
from graphstore.routing.router import router_for
from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights
from streams.vehicles.rerouting.departures import Departures

CASE_STUDY = {
    ("F", "CP2"): 5,
    ("CP2", "CP3"): 4,
    ("CP3", "CP6"): 3,
    ("CP6", "C"): 4,
    ("CP2", "CP5"): 6,
    ("CP5", "CP6"): 2,
    ("CP5", "CP8"): 3,
    ("CP8", "C"): 4,
}


class Size(NamedTuple):
    """The outcome of 1,000 runs on networks of one size."""

    nodes: int
    edges: int
    same_cases: int  # runs whose vehicle was on the closed segment
    extra_percent: tuple[float, ...]  # for each of COLUMNS


TABLES = (
    Size(10, 15, 607, (14.7, 15.8, 22.9, 25.1)),
    Size(27, 41, 381, (7.8, 8.9, 14.2, 18.8)),
    Size(50, 144, 243, (4.5, 5.1, 6.8, 8.6)),
    Size(1_000, 3_858, 38, (0.38, 0.43, 0.7, 0.9)),
    Size(5_000, 18_754, 7, (0.06, 0.08, 0.13, 0.33)),
    Size(10_000, 38_726, 4, (0.03, 0.037, 0.09, 0.28)),
    Size(15_000, 54_684, 3, (0.02, 0.024, 0.06, 0.18)),
)
COLUMNS = ("BEFORE", "FORWARD", "BACK", "SAME")
_NETWORKS_A_SIZE = 10


class Totals(NamedTuple):
    """What the whole trip costs, by how the vehicle meets the closure. Infinite where there is no way."""

    before: float
    forward: float
    back: float


def figures() -> list[Figure]:
    weights, route = _case_study({})
    same, future = (_close(weights, route, "F", "C", closed=3, at=at) for at in (3, 2))
    other = _close(*_case_study({("CP2", "CP3"): 1, ("CP2", "CP5"): 3}), "F", "C", closed=3, at=2)
    slip = "the paper compares 20 with the earlier 21 and turns back"
    return [
        Figure.exact("nothing closed", 16, route.cost),
        Figure.exact("CP6-C closed before departure", 18, same.before),
        Figure.exact("halfway along CP6-C", 25, same.back),
        Figure.exact("halfway along CP3-CP6, forward", 21, future.forward),
        Figure.exact("halfway along CP3-CP6, back", 24, future.back),
        Figure.exact("with other costs, forward", 18, other.forward, slip),
        Figure.exact("with other costs, back", 20, other.back),
    ]


def experiments(out: Path, runs: int = 1_000) -> list[Figure]:
    sizes = [_measure(paper.nodes, paper.edges, runs) for paper in TABLES]
    _plot(sizes, out / "rerouting.png")
    found = [
        Figure(
            f"{ours.nodes:,} nodes: {' / '.join(COLUMNS)}, % extra",
            " / ".join(f"{value:g}" for value in paper.extra_percent),
            " / ".join(f"{value:.3g}" for value in ours.extra_percent),
            None,
            f"{ours.same_cases} SAME cases; the paper has {paper.same_cases}",
        )
        for paper, ours in zip(TABLES, sizes, strict=True)
    ]
    means = [size.extra_percent for size in sizes]
    ordered = all(before <= forward <= back for before, forward, back, _ in means)
    falling = all(large < small for small, large in zip(means[0], means[-1], strict=True))
    return [
        *found,
        Figure.claim("BEFORE ≤ FORWARD ≤ BACK at every size", ordered),
        Figure.claim("each extra cost falls from the smallest size to the largest", falling),
    ]


def _case_study(changes: dict[tuple[str, str], int]) -> tuple[Weights, Leg]:
    roads = [Road(a, b, cost, two_way=True) for (a, b), cost in (CASE_STUDY | changes).items()]
    weights = Weights(network_from_edges(roads))
    return weights, _route(weights, "F", "C")


def _route(weights: Weights, source: SourceId, target: SourceId) -> Leg:
    """Over whole edges only."""
    starts = [place for place in places_at(weights.network, source) if place.fraction == 0]
    goals = [place for place in places_at(weights.network, target) if place.fraction == 1]
    leg = router_for(weights).leg(starts, goals, 0.0)
    assert leg is not None, "the networks are connected"
    return leg


def _close(weights: Weights, route: Leg, source: SourceId, target: SourceId, closed: int, at: int) -> Totals:
    """Close the route's edge number `closed` both ways while the vehicle is halfway along number `at`."""
    network, router = weights.network, router_for(weights)
    edges = np.array([route.edges[closed], network.edges.reverse[route.edges[closed]]], np.uint32)
    always, shares = np.array([[-math.inf, math.inf]]), np.ones(2, np.float32)
    weights.apply(Incident("closure", 0.0, "closure", edges, shares, always), weights.version + 1)
    goals, place = places_at(network, target), Place(int(route.edges[at]), 0.5)
    driven = float(route.costs[at] + route.costs[at + 1]) / 2

    def total(starts: Sequence[Start | Place], driven: float) -> float:
        leg = router.leg(starts, goals, 0.0)
        return driven + leg.cost if leg else math.inf

    totals = Totals(
        before=total(places_at(network, source), 0.0),
        forward=total([place] if at != closed else [], driven),
        back=total(Departures(router, goals, 0.0, 0.0).turned_back(place, closed_too=True), driven),
    )
    weights.apply(Incident("closure", 0.0, "cleared", edges[:0], shares[:0], always), weights.version + 1)
    return totals


def _measure(nodes: int, edges: int, runs: int) -> Size:
    """The first three of COLUMNS are means over the same runs, those with the closure still ahead."""
    ahead: list[Totals] = []
    same: list[Totals] = []
    for seed in range(_NETWORKS_A_SIZE):
        for on_it, extra in _runs(nodes, edges, runs // _NETWORKS_A_SIZE, random.Random(seed)):
            (same if on_it else ahead).append(extra)
    turning_back = fmean(extra.back for extra in same) if same else math.nan
    return Size(nodes, edges, len(same), (*map(fmean, zip(*ahead, strict=True)), turning_back))


def _runs(nodes: int, edges: int, runs: int, chance: random.Random) -> Iterator[tuple[bool, Totals]]:
    """Trips from west to east with one closure each. A closure that leaves no way is drawn again."""
    weights, side = Weights(network_from_edges(_random_roads(nodes, edges, chance))), max(1, nodes // 5)
    for _ in range(20 * runs):
        source, target = chance.randrange(side), nodes - 1 - chance.randrange(side)
        route = _route(weights, source, target)
        closed = chance.randrange(len(route.edges))
        at = chance.randint(0, closed)
        totals = _close(weights, route, source, target, closed, at)
        if totals.before < math.inf:
            yield at == closed, Totals(*(100 * (total / route.cost - 1) for total in totals))
            if (runs := runs - 1) == 0:
                return


def _random_roads(nodes: int, edges: int, chance: random.Random) -> list[Road]:
    """Points in a square, numbered from the west: a spanning tree, then the shortest other links."""
    xy = np.array(sorted((chance.random(), chance.random()) for _ in range(nodes)))
    radius = math.sqrt(3 * math.log(nodes) / nodes)
    pairs = []
    for node, (x, y) in enumerate(xy):
        east = xy[node + 1 : np.searchsorted(xy[:, 0], x + radius)]
        near = node + 1 + np.flatnonzero(np.hypot(east[:, 0] - x, east[:, 1] - y) < radius)
        pairs.append(np.column_stack((np.full_like(near, node), near)))
    links = np.concatenate(pairs)
    links = links[np.hypot(*(xy[links[:, 0]] - xy[links[:, 1]]).T).argsort(kind="stable")]
    tree = igraph.Graph(nodes, links).spanning_tree(range(len(links)), return_tree=False)
    others = np.delete(links, tree, axis=0)[: edges - len(tree)]
    chosen = np.concatenate((links[sorted(tree)], others)).tolist()
    return [Road(a, b, chance.randint(1, 10), two_way=True) for a, b in chosen]


def _plot(sizes: list[Size], file: Path) -> None:
    canvas = Canvas(figsize=(7, 4.5), layout="constrained")
    axes, nodes = canvas.subplots(), [size.nodes for size in sizes]
    for column, name in enumerate(COLUMNS):
        axes.loglog(
            nodes, [size.extra_percent[column] for size in sizes], "o-", color=f"C{column}", label=name
        )
        axes.loglog(nodes, [size.extra_percent[column] for size in TABLES], ":", color=f"C{column}")
    axes.set(xlabel="nodes", ylabel="extra cost, %", title="The cost of a closure (dotted: the paper)")
    axes.legend()
    canvas.savefig(file, dpi=100)
