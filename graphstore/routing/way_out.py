"""The way out for a vehicle that closures have shut in."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice

import numpy as np

from graphstore.network.model import Place
from graphstore.routing.legs import Leg, Start
from graphstore.routing.router import Router, Starts
from graphstore.routing.search.driving import is_legal, vertex_after

_EXITS_TRIED = 32  # at once, because some of the nearest may be dead ends
_CLOSED_METRE_COST = 1e5  # so that no saving further on makes up for more closed road


def way_out(router: Router, starts: Starts, goals: Sequence[Place], depart_at: float) -> Leg | None:
    """The leg that drives the fewest closed metres at its beginning, and no closed road after that.

    Bans on turns and vehicles still hold. None if the goals cannot be reached even so.
    """
    given = [start if isinstance(start, Start) else Start(start) for start in starts]
    exits = _exits(router, given, float(depart_at))
    while batch := list(islice(exits, _EXITS_TRIED)):
        ways = [_drive(router, given[index], edges, 1.0, depart_at, False) for _, index, edges in batch]
        onward = [
            Start(
                Place(edges[-1], 1.0),
                way.arrive_at - depart_at,
                way.cost + metres * _CLOSED_METRE_COST,
                (*given[index].history, *edges[:-1]),
            )
            for (metres, index, edges), way in zip(batch, ways, strict=True)
        ]
        if rest := router.leg(onward, goals, depart_at, rolling=True):
            _, index, edges = batch[rest.start]
            leg = _drive(router, given[index], (*edges, *rest.edges[1:]), rest.last_fraction, depart_at)
            return replace(leg, start=index, goal=rest.goal, blocked=None, leaves_closure=True)
    return None


def _drive(
    router: Router, start: Start, edges: Sequence[int], last_fraction: float, time: float, parks: bool = True
) -> Leg:
    leg = router.retime(
        edges, start.place.fraction, last_fraction, time + start.delay_s, start.history, True, parks
    )
    return replace(leg, costs=leg.costs + start.cost)


def _exits(router: Router, starts: list[Start], time: float) -> Iterator[tuple[float, int, tuple[int, ...]]]:
    """Each way over closed edges to a turn onto an open one, shortest first: its metres, start and edges."""
    network, graph, order = router.network, router.network.search, count()
    length_m = network.edges.length_m
    heap: list[tuple[float, int, int, int, tuple[int, ...]]] = []
    for index, ((edge, fraction), _, _, history) in enumerate(starts):
        metres = float((1 - fraction) * length_m[edge] * router.is_closed(edge, time))
        heap.append((metres, next(order), vertex_after(network, edge, history), index, (edge,)))
    heapq.heapify(heap)
    settled = set()
    while heap:
        metres, _, vertex, index, edges = heapq.heappop(heap)
        if vertex in settled:
            continue
        settled.add(vertex)
        turns = range(graph.first_arc[vertex], graph.first_arc[vertex + 1])
        arcs = np.array([arc for arc in turns if is_legal(router.driving, arc, time)], np.int64)
        closed = router.closed(graph.edge[arcs], time)
        if not closed.all():
            yield metres, index, edges
        for edge, head in zip(
            graph.edge[arcs[closed]].tolist(), graph.head[arcs[closed]].tolist(), strict=True
        ):
            heapq.heappush(heap, (metres + length_m[edge], next(order), head, index, (*edges, edge)))
