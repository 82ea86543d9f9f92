"""Matrices on the roads as they are at one moment, as if nothing changed during the drive."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from graphstore.arrays import F32, F64, I64, Bools
from graphstore.cch.many import UNMEASURED, Measures, Seeds, many_to_many, measure_slots
from graphstore.cch.metric import Metric
from graphstore.jit import kernel, signed
from graphstore.network.access import PRIVATE_ZONES
from graphstore.network.model import Place
from graphstore.network.ranges import spread
from graphstore.network.rules import WEEK_S
from graphstore.routing.router import Router
from graphstore.routing.search.driving import (
    NO_ARC,
    ZONE_COST,
    Driving,
    Records,
    goal_records,
    judge,
    turn_cost,
    zones_entered,
)
from graphstore.traffic.travel import pace, table_row
from graphstore.traffic.week import SLOT_S, SLOTS

Locations = Sequence[Sequence[Place]]
"""A location can be left from, and reached at, any of its places."""


class Matrix(NamedTuple):
    """(sources, targets), infinite where there is no route."""

    duration_s: F32
    distance_m: F32
    cost: F64


class Moment(NamedTuple):
    """Lower is better in every array, so that the minimum of several moments is the best of them."""

    seconds: F64  # per edge
    cost: F64
    barred: Bools
    turn_cost: F64  # per arc; infinite if barred

    def has_rules_of(self, other: "Moment") -> bool:
        """Whether the same roads and turns are barred."""
        return np.array_equal(self.barred, other.barred) and np.array_equal(self.turn_cost, other.turn_cost)


def freeze(router: Router, time: float) -> tuple[Moment, float]:
    """The roads at `time`, and until when they stay so at least."""
    edges, access = router.network.edge_count, router.driving.access
    moment = Moment(
        np.empty(edges), np.empty(edges), np.empty(edges, np.bool_), np.empty(router.network.arc_count)
    )
    until = _freeze(router.driving, time, moment)
    if len(access.period_start_s):
        times = time // SLOT_S * SLOT_S + np.arange(0, WEEK_S, SLOT_S)
        bounds = np.concatenate((access.period_start_s, access.period_end_s)) % WEEK_S
        slots = router.weights.slots(times).astype(np.int64)
        clocks_change = np.diff(slots, prepend=slots[0] - 1) % SLOTS != 1
        changing = np.isin(slots, bounds // SLOT_S) | clocks_change
        until = min(until, max(time, times[changing.argmax()]))
    return moment, until


class Frozen:
    """A moment with its metric, which is built when first needed."""

    def __init__(self, router: Router, moment: Moment) -> None:
        self._router, self._moment = router, moment
        self._graph, self._length_m = router.driving.graph, router.network.edges.length_m

    def matrix(self, sources: Locations, targets: Locations) -> Matrix:
        return self._solve(
            goal_records(sources), goal_records(targets), (len(sources), len(targets)), self._measure
        )

    def durations(self, sources: Locations, targets: Locations) -> F32:
        """Quicker than `matrix` where the cost is the duration."""
        moment, shape = self._moment, (len(sources), len(targets))
        if self._router.prices.per_second == 1 and np.array_equal(moment.cost, moment.seconds):
            costs = self._solve(goal_records(sources), goal_records(targets), shape, UNMEASURED).cost
            return costs.astype(np.float32)
        return self.matrix(sources, targets).duration_s

    @cached_property
    def _metric(self) -> Metric:
        edge_cost = np.where(self._moment.barred, np.inf, self._moment.cost)
        return Metric(self._router.searcher.hierarchy, self._moment.turn_cost + edge_cost[self._graph.edge])

    @cached_property
    def _measure(self) -> Measures:
        return measure_slots(
            self._metric, self._part(self._graph.edge.astype(np.int64), 1.0, self._graph.turn_s)
        )

    def _part(self, edges: I64, parts: F64 | float, turn_s: F32 | float) -> Measures:
        seconds, metres = turn_s + parts * self._moment.seconds[edges], parts * self._length_m[edges]
        return np.asarray(seconds + 1j * metres, np.complex64)

    def _solve(self, sources: Records, targets: Records, shape: tuple[int, int], measure: Measures) -> Matrix:
        table = many_to_many(
            self._metric, self._leaving(sources, shape[0]), self._arriving(targets, shape[1]), measure
        )
        matrix = Matrix(table.real, table.imaginary, table.cost)
        targets = targets[np.argsort(targets["edge"], kind="stable")]
        _join_on_one_edge(
            self._moment,
            self._length_m,
            sources,
            targets,
            targets["edge"].searchsorted(sources["edge"]),
            matrix,
        )
        drop_zone_costs(self._router, matrix, sources)
        add_standing(self._router, matrix)
        return matrix

    def _leaving(self, places: Records, count: int) -> Seeds:
        edges, parts = places["edge"], 1 - places["fraction"]
        costs = np.where(self._moment.barred[edges] & (parts == 1), np.inf, parts * self._moment.cost[edges])
        first = places["target"].searchsorted(np.arange(count + 1))
        return Seeds(first, self._graph.vertex_after[edges], costs, self._part(edges, parts, 0.0))

    def _arriving(self, places: Records, count: int) -> Seeds:
        graph, moment = self._graph, self._moment
        begins = graph.first_driving[places["edge"]]
        owner, position = spread(graph.first_driving[places["edge"] + 1] - begins)
        arcs, places = graph.driving_arcs[begins[owner] + position], places[owner]
        edges, parts = places["edge"], places["fraction"]
        costs = np.where(moment.barred[edges] & (parts > 0), np.inf, parts * moment.cost[edges])
        first = places["target"].searchsorted(np.arange(count + 1))
        measures = self._part(edges, parts, graph.turn_s[arcs])
        return Seeds(first, graph.tail[arcs], moment.turn_cost[arcs] + costs, measures)


def drop_zone_costs(router: Router, matrix: Matrix, sources: Records) -> None:
    """Turn the costs that a search saw into those of the routes. There is none through private ground."""
    access, costs = router.driving.access, matrix.cost
    if not (access.arc_zones.any() or access.arc_zone_schedule.any()):
        return
    is_private = np.bincount(sources["target"], access.edge_private[sources["edge"]], len(costs)) > 0
    trespasses = costs >= (PRIVATE_ZONES * ZONE_COST * (1 + is_private))[:, None]
    for array in matrix:
        if array.size:
            array[trespasses] = np.inf
    np.fmod(costs, ZONE_COST, out=costs, where=(costs >= ZONE_COST) & ~trespasses)


def add_standing(router: Router, matrix: Matrix) -> None:
    """Add pulling out and parking to each drive that goes somewhere. The matrix may hold costs alone."""
    if standing_s := sum(router.standing_s()):
        moves = (matrix.distance_m if matrix.distance_m.size else matrix.cost) > 0
        np.add(matrix.cost, router.prices.per_second * standing_s, out=matrix.cost, where=moves)
        if matrix.duration_s.size:
            np.add(matrix.duration_s, standing_s, out=matrix.duration_s, where=moves)


@kernel(_nrt=False)
def _freeze(driving: Driving, time: float, moment: Moment) -> float:
    traffic, until = driving.traffic, np.inf
    for edge in range(len(moment.seconds)):
        free_s, _, row_end = table_row(traffic, edge, time)
        seconds, _, pace_end = pace(traffic, edge, free_s, driving.top_mps[edge], time)
        toll, _, barred_until = judge(driving, signed(NO_ARC), edge, True, time)
        fixed = driving.per_metre * traffic.roads[edge].length_m + driving.per_toll * toll
        moment.seconds[edge], moment.cost[edge] = seconds, driving.per_second * seconds + fixed
        moment.barred[edge], until = barred_until > time, min(until, row_end, pace_end)
    for arc in range(len(moment.turn_cost)):
        barred = (
            driving.access.arc_schedule[arc]
            and judge(driving, arc, signed(driving.graph.edge[arc]), False, time)[2] > time
        )
        by_the_hour = zones_entered(driving, arc, time) - driving.access.arc_zones[arc]
        moment.turn_cost[arc] = np.inf if barred else turn_cost(driving, arc) + ZONE_COST * by_the_hour
    return until


@kernel(_nrt=False)
def _join_on_one_edge(
    moment: Moment, length_m: F64, sources: Records, targets: Records, first: I64, matrix: Matrix
) -> None:
    """Fill in the drives that pass no junction. `first` is the first target on each source's edge."""
    for index in range(len(sources)):
        source = sources[index]
        for target in targets[first[index] :]:
            if target.edge != source.edge:
                break
            part, cell = target.fraction - source.fraction, (source.target, target.target)
            allowed = not (moment.barred[source.edge] and source.fraction == 0 < part)
            if allowed and part >= 0 and part * moment.cost[source.edge] <= matrix.cost[cell]:
                matrix.cost[cell] = part * moment.cost[source.edge]
                if len(matrix.duration_s):
                    matrix.duration_s[cell] = part * moment.seconds[source.edge]
                    matrix.distance_m[cell] = part * length_m[source.edge]
