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

from fleetwire.reproduce.figure import Figure
from graphstore.importers.edge_list import Road, network_from_edges
from graphstore.network.ids import SourceId, places_at
from graphstore.network.model import Place
from graphstore.routing.legs import Leg, Start
from graphstore.routing.router import router_for
from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights
from streams.trips.deciding.departures import Departures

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

# Nodes, edges, and the paper's extra cost in percent: BEFORE, FORWARD, BACK, and back from the SAME segment.
TABLES = (
    (10, 15, (14.7, 15.8, 22.9, 25.1)),
    (27, 41, (7.8, 8.9, 14.2, 18.8)),
    (50, 144, (4.5, 5.1, 6.8, 8.6)),
    (1_000, 3_858, (0.38, 0.43, 0.7, 0.9)),
    (5_000, 18_754, (0.06, 0.08, 0.13, 0.33)),
    (10_000, 38_726, (0.03, 0.037, 0.09, 0.28)),
    (15_000, 54_684, (0.02, 0.024, 0.06, 0.18)),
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
    means = [_mean_extra_costs(nodes, edges, runs) for nodes, edges, _ in TABLES]
    _plot(means, out / "rerouting.png")
    found = [
        Figure(
            f"{nodes:,} nodes: {' / '.join(COLUMNS)}, % extra",
            " / ".join(f"{value:g}" for value in paper),
            " / ".join(f"{value:.3g}" for value in ours),
            None,
        )
        for (nodes, _, paper), ours in zip(TABLES, means, strict=True)
    ]
    ordered = all(before <= forward <= back for before, forward, back, _ in means)
    falling = all(large < small for large, small in zip(means[-1], means[0], strict=True))
    return [
        *found,
        Figure("BEFORE ≤ FORWARD ≤ BACK at every size", "yes", "yes" if ordered else "no", ordered),
        Figure("the extra cost falls with size", "yes", "yes" if falling else "no", falling),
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


def _mean_extra_costs(nodes: int, edges: int, runs: int) -> tuple[float, ...]:
    """The first three of COLUMNS are means over the same runs, those with the closure still ahead."""
    ahead, same = [], []
    for seed in range(_NETWORKS_A_SIZE):
        for on_it, extra in _runs(nodes, edges, runs // _NETWORKS_A_SIZE, random.Random(seed)):
            same.append(extra.back) if on_it else ahead.append(extra)
    return (*map(fmean, zip(*ahead, strict=True)), fmean(same) if same else math.nan)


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
    points = sorted((chance.random(), chance.random()) for _ in range(nodes))
    radius = math.sqrt(3 * math.log(nodes) / nodes)
    xy = np.array(points)
    links = []
    for node, (x, y) in enumerate(points):
        east = xy[node + 1 : np.searchsorted(xy[:, 0], x + radius)]
        away = np.hypot(east[:, 0] - x, east[:, 1] - y)
        links += [(away[other], node, node + 1 + int(other)) for other in np.flatnonzero(away < radius)]
    links.sort()
    graph = igraph.Graph(nodes, [link[1:] for link in links])
    tree = set(graph.spanning_tree([link[0] for link in links], return_tree=False))
    others = [index for index in range(len(links)) if index not in tree][: edges - len(tree)]
    return [Road(*links[index][1:], chance.randint(1, 10), two_way=True) for index in (*tree, *others)]


def _plot(means: list[tuple[float, ...]], file: Path) -> None:
    from matplotlib.figure import Figure as Canvas

    canvas = Canvas(figsize=(7, 4.5), layout="constrained")
    axes, sizes = canvas.subplots(), [nodes for nodes, _, _ in TABLES]
    for column, name in enumerate(COLUMNS):
        axes.loglog(sizes, [row[column] for row in means], "o-", color=f"C{column}", label=name)
        axes.loglog(sizes, [paper[column] for _, _, paper in TABLES], ":", color=f"C{column}")
    axes.set(xlabel="nodes", ylabel="extra cost, %", title="The cost of a closure (dotted: the paper)")
    axes.legend()
    canvas.savefig(file, dpi=110)
