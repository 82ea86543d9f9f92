"""Legs for one vehicle class and one cost, on weights that change."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from time import time as unix_time

import numpy as np
from numpy.typing import ArrayLike

from graphstore.arrays import Bools
from graphstore.cch.stored import hierarchy_of
from graphstore.jit import undispatched
from graphstore.network.access import PRIVATE_ZONES, access_for, top_speeds
from graphstore.network.model import Place
from graphstore.network.turns import turn_seconds, u_turn_seconds
from graphstore.routing.alike import at_any_speed, representative
from graphstore.routing.legs import FASTEST, Leg, Prices, Start
from graphstore.routing.lending import lender, scale
from graphstore.routing.search.bounds import Bound, Bounds
from graphstore.routing.search.closed import ClosedRoads
from graphstore.routing.search.driving import (
    ZONE_COST,
    Driving,
    Records,
    goal_records,
    start_records,
    time_edges,
)
from graphstore.routing.search.searcher import Ends, Path, Searcher
from graphstore.traffic.week import LAST_S
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR, VehicleClass

MAX_ROUTERS = 128  # kept for one set of weights
MAX_BOUNDS = 16  # of those, how many have bounds of their own; each holds a few metrics
_LEND_FOR = 100_000  # searches, after bounds had to be dropped
ON_TIME_S = 1e-4  # an arrival this far past its deadline is rounding
_DETOUR_S = 900.0  # a goal that opens this soon after the direct arrival is worth a search
_ROUNDING = 1e-6  # likewise for costs

Starts = Sequence[Start | Place]

_time_edges = undispatched(time_edges)


class Router:
    """Get one from `router_for`. It catches up with its weights when asked for a leg."""

    def __init__(self, routers: "_Routers", vehicle: VehicleClass, prices: Prices) -> None:
        self._routers, weights = routers, routers.weights
        self.weights, self.network, self.vehicle, self.prices = weights, weights.network, vehicle, prices
        access, top_mps = access_for(self.network, at_any_speed(vehicle)), top_speeds(self.network, vehicle)
        self.searcher, self.closed_roads = routers.workspaces(vehicle.kind == "bike")
        self.u_turn_s = u_turn_seconds(self.network, vehicle)
        graph = self.network.search._replace(turn_s=turn_seconds(self.network, self.u_turn_s))
        self._driving = Driving(weights.traffic, access, graph, top_mps, *prices)

    @property
    def driving(self) -> Driving:
        traffic = self.weights.traffic_for(self.vehicle)
        if self._driving.traffic is not traffic:
            self._driving = self._driving._replace(traffic=traffic)
        return self._driving

    @property
    def bounds(self) -> Bounds:
        return self._routers.bounds(self)

    def closed(self, edges: ArrayLike, time: float) -> Bools:
        """Whether a road event closes each edge to this vehicle."""
        return self.weights.closed(edges, time, self.vehicle)

    def is_closed(self, edge: int, time: float) -> bool:
        return self.weights.is_closed(edge, time, self.vehicle)

    def is_sealed_off(self, starts: Starts, goals: Sequence[Place], since: float, until: float) -> bool:
        """A quick proof that no leg can arrive between two times. False proves nothing."""
        ends = start_records(self.network, starts), goal_records([goals])
        return self.closed_roads.seals(self.driving, *ends, float(since), float(until))

    def standing_s(self, rolling: bool = False) -> tuple[float, float]:
        """What a leg takes to pull out and to park. A vehicle that is `rolling` has pulled out already."""
        if self.vehicle.kind == "bike":
            return 0.0, 0.0
        return 0.0 if rolling else self.weights.pull_out_s, self.weights.park_s

    def priced(self, prices: Prices) -> "Router":
        """The router for the same vehicle class and another cost."""
        return self._routers.get(self.vehicle, prices)

    def leg(
        self,
        starts: Starts,
        goals: Sequence[Place],
        depart_at: float,
        tolerance: float = 0.0,
        rolling: bool = False,
    ) -> Leg | None:
        """The cheapest leg from any start to any goal, or one that costs at most `tolerance` of that more."""
        pull_out_s, park_s = self.standing_s(rolling)
        leg = self._search(starts, goals, depart_at + pull_out_s, tolerance)
        return leg and self._with_standing(leg, pull_out_s, park_s)

    def search(self, ends: Ends, time: float, tolerance: float = 0.0) -> Leg | None:
        """`leg` between records, with no time for pulling out or parking."""
        guide, until = self._routers.guide(self), time
        while True:
            bound = guide.bounds.covering(guide.driving, time, until, time)
            leg, until = self._leg_within(guide, bound, ends, time, tolerance)
            if until <= bound.until:
                return None if leg is None or self._trespasses(leg, ends) else leg

    def retime(
        self,
        edges: ArrayLike,
        first_fraction: float,
        last_fraction: float,
        depart_at: float,
        history: Sequence[int] = (),
        rolling: bool = False,
        parks: bool = True,
    ) -> Leg:
        """Drive given edges under the current weights, as if all were open. See `Leg.blocked`."""
        path = Path(np.array(edges, np.uint32), 0, 0)
        start = Start(Place(int(path.edges[0]), first_fraction), history=history)
        pull_out_s, park_s = self.standing_s(rolling)
        leg = self._drive(
            path, start_records(self.network, [start]), float(last_fraction), float(depart_at) + pull_out_s
        )
        return self._with_standing(leg, pull_out_s, park_s * parks)

    def latest_leg(
        self, starts: Starts, goals: Sequence[Place], arrive_by: float, not_before: float = 0.0
    ) -> Leg | None:
        """The leg that leaves last, on a whole millisecond, and still arrives in time. Cost plays no part."""
        pull_out_s, park_s = self.standing_s()
        if any((start.place if isinstance(start, Start) else start) in goals for start in starts):
            pull_out_s = park_s = 0.0
        leg = self._latest(starts, goals, arrive_by - park_s, not_before + pull_out_s)
        return leg and self._with_standing(leg, pull_out_s, park_s)

    def _with_standing(self, leg: Leg, pull_out_s: float, park_s: float) -> Leg:
        """Lengthen the first edge backwards and the last forwards. Going nowhere takes neither."""
        if not (pull_out_s or park_s):
            return leg
        if not leg.distance_m:
            leg.times -= pull_out_s
            return leg
        leg.times[0] -= pull_out_s
        leg.times[-1] += park_s
        leg.costs[1:] += self.prices.per_second * pull_out_s
        leg.costs[-1] += self.prices.per_second * park_s
        return leg

    def _search(
        self, starts: Starts, goals: Sequence[Place], depart_at: float, tolerance: float = 0.0
    ) -> Leg | None:
        if not starts or not goals:
            return None
        ends = Ends(start_records(self.network, starts), goal_records([goals]))
        return self.search(ends, float(depart_at), tolerance)

    def _latest(
        self, starts: Starts, goals: Sequence[Place], arrive_by: float, not_before: float
    ) -> Leg | None:
        if not starts or not goals:
            return None
        ends, fastest = Ends(start_records(self.network, starts), goal_records([goals])), self.priced(FASTEST)
        span = (max(float(not_before), 0.0), float(arrive_by))
        found = fastest._search_back(ends, span)
        if found is None:
            return None
        latest = math.floor(found[0] * 1000 + 0.01) / 1000
        leg = self._along(found[1], ends, latest)
        if self._trespasses(leg, ends):
            return None
        if leg.blocked is None and leg.arrive_at <= arrive_by + ON_TIME_S:
            return leg
        return self._without_waiting(starts, goals, latest, span)

    def _trespasses(self, leg: Leg, ends: Ends) -> bool:
        """Whether it leaves private ground that it did not start on. Searches do that only if they must."""
        left = leg.zones // PRIVATE_ZONES
        return left > 0 and left > int(self._driving.access.edge_private[ends.starts["edge"]].any())

    def _leg_within(
        self, guide: "Router", bound: Bound, ends: Ends, time: float, tolerance: float
    ) -> tuple[Leg | None, float]:
        """The leg by one of the guide's bounds, and until when that must hold for it to be the answer."""
        factor, driving, scaled = 1.0, self.driving, ends
        if guide.prices != self.prices:
            factor, scaled = scale(self.prices, guide.prices), Ends(ends.starts.copy(), ends.goals)
            driving = Driving(*driving[:4], *(factor * price for price in self.prices))
            scaled.starts["cost"] *= factor
        least, path = self.searcher.estimate(driving, bound.metric, scaled, time)
        if least == math.inf:
            return None, math.inf
        slack = tolerance * (least % ZONE_COST) + _ROUNDING + 1e-14 * least
        leg, cost, expected = None, math.inf, LAST_S
        if path:
            leg = self._along(path, ends, time)
            expected = leg.arrive_at
            if leg.blocked is None:
                cost = factor * leg.cost + leg.zones * ZONE_COST
            else:
                leg = None
        if cost <= least + slack or expected > bound.until:
            return leg, expected
        by_a_detour = float(expected + max(expected - time, _DETOUR_S))
        if leg is None and self.closed_roads.seals(driving, *ends, time, min(by_a_detour, float(LAST_S))):
            return None, math.inf
        if path := self.searcher.forward(driving, bound.metric, scaled, (time, expected), cost, slack):
            leg = self._along(path, ends, time)
        if leg is None:
            return None, math.inf
        guide.bounds.charge(guide.driving, self.searcher.settled, time, max(leg.arrive_at, expected))
        return leg, leg.arrive_at

    def _search_back(self, ends: Ends, span: tuple[float, float]) -> tuple[float, Path] | None:
        not_before, arrive_by = span
        since, guide = arrive_by, self._routers.guide(self)
        while since >= not_before:
            bound = guide.bounds.covering(guide.driving, since, arrive_by, not_before)
            within = (max(not_before, bound.since), arrive_by)
            if found := self.searcher.backward(self.driving, bound.metric, ends, within):
                guide.bounds.charge(guide.driving, self.searcher.settled, found[0], arrive_by)
                return found
            since = bound.since - 1e-3
        return None

    def _without_waiting(
        self, starts: Starts, goals: Sequence[Place], latest: float, span: tuple[float, float]
    ) -> Leg | None:
        """Leaving at `latest` needs a wait: try ever earlier departures, and then close in on the last."""
        fastest, first_ms = self.priced(FASTEST), math.ceil(span[0] * 1000)

        def on_time(time_ms: int) -> Leg | None:
            leg = fastest._search(starts, goals, time_ms / 1000)
            return leg if leg and leg.arrive_at <= span[1] + ON_TIME_S else None

        latest_ms = early_ms = round(latest * 1000)
        late_ms = latest_ms + 1
        while not (leg := on_time(early_ms)):
            if early_ms <= first_ms:
                return None
            late_ms, early_ms = early_ms, max(first_ms, early_ms - 5_000 - (latest_ms - early_ms) // 8)
        while late_ms - early_ms > 1:
            middle_ms = (early_ms + late_ms) // 2
            if later := on_time(middle_ms):
                leg, early_ms = later, middle_ms
            else:
                late_ms = middle_ms
        ends = Ends(start_records(self.network, starts), goal_records([goals]))
        leg = self._along(Path(leg.edges, leg.start, leg.goal), ends, early_ms / 1000)
        return replace(leg, proven=early_ms == latest_ms)

    def _along(self, path: Path, ends: Ends, time: float) -> Leg:
        path = path.trimmed(ends)
        return self._drive(path, ends.starts[path.start :], float(ends.goals["fraction"][path.goal]), time)

    def _drive(self, path: Path, start: Records, last_fraction: float, time: float) -> Leg:
        times, costs = np.empty(len(path.edges) + 1), np.empty(len(path.edges) + 1)
        blocked, metres, zones = _time_edges(
            self.driving, start, path.edges, last_fraction, time, times, costs
        )
        fractions = float(start["fraction"][0]), last_fraction
        first_blocked = None if blocked < 0 else blocked
        return Leg(path.edges, *fractions, times, costs, metres, first_blocked, zones, path.start, path.goal)


class _Routers:
    """The routers on one set of weights. They belong to one thread, and so share their workspaces."""

    def __init__(self, weights: Weights) -> None:
        self.weights = weights
        self.get = lru_cache(maxsize=MAX_ROUTERS)(partial(Router, self))
        self.workspaces = cache(self._new_workspaces)
        self._bounds: dict[Router, Bounds] = {}  # the last used comes last
        self._lend_for = 0

    def bounds(self, router: Router) -> Bounds:
        found = self._bounds.pop(router, None) or Bounds(self.weights, router.searcher.hierarchy)
        self._bounds[router] = found
        if len(self._bounds) > MAX_BOUNDS:
            del self._bounds[next(iter(self._bounds))]
            self._lend_for = _LEND_FOR
        return found

    def guide(self, router: Router) -> Router:
        """Whose bounds the router's next search goes by: its own, unless too many want theirs."""
        if not self._lend_for:
            return router
        self._lend_for -= 1
        return self.get(*lender(router.vehicle, router.prices))

    def _new_workspaces(self, is_bike: bool) -> tuple[Searcher, ClosedRoads]:
        network = self.weights.network
        hierarchy = hierarchy_of(network, is_bike)
        return Searcher(network, hierarchy), ClosedRoads(hierarchy, network.edge_count)


_routers = lru_cache(maxsize=8)(_Routers)


def router_for(weights: Weights, vehicle: VehicleClass = CAR, length_weight: float = 0.0) -> Router:
    """The router whose cost is λ·metres + (1−λ)·seconds + tolls. The last few used are kept."""
    alike = representative(weights.network, weights.vehicle_filters, vehicle)
    return _routers(weights).get(alike, Prices.of(length_weight))


def warm_up(weights: Weights) -> None:
    """Compile or load every kernel behind legs, and build the car's router."""
    router, network, now = router_for(weights), weights.network, unix_time()
    places = [Place(0, 0.5)]
    ends, driving = (
        Ends(start_records(network, [Start(places[0], history=[0])]), goal_records([places])),
        router.driving,
    )
    router.leg(places, places, now)
    standing = router.bounds.covering(driving, now, math.inf, now)
    standing.metric.update(np.empty(0, np.int64), np.empty(0))
    router.searcher.warm_up(driving, standing.metric, ends, now)
    router.closed_roads.warm_up(driving, *ends, now)
    weights.seconds([0], now)
