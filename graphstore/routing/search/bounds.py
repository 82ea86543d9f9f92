"""Metrics that price every arc at the least it can cost within a window of time.

The *standing* bound covers all time and is always there. A narrow window gives a closer bound, and so a
smaller search, but takes a customization to build. One is built once searches that it would have served have
taken about that long. So is the *busy* bound, which serves the slow hours of every week, for drives at
scattered times.
"""

import math
from collections.abc import Iterator

import numpy as np

from graphstore.arrays import F64, I64, U32, Bools
from graphstore.cch.hierarchy import Hierarchy
from graphstore.cch.metric import Metric
from graphstore.jit import kernel, signed
from graphstore.routing.search.driving import Driving, turn_cost
from graphstore.traffic.travel import FRESH_S, slowed
from graphstore.traffic.week import LAST_S, SLOT_S, SLOTS
from graphstore.traffic.weights import Weights

Window = tuple[float, float]
ALL_TIME: Window = (-math.inf, math.inf)

_KEPT_WINDOWS = 6
_KEPT_LINKS = 50_000_000  # in all of them, at 18 bytes each; on a large map that leaves fewer, or one
_WINDOW_SLOTS = (1, 2, 3, 4, 5, 6, 8, 12, 16, 32, 64, 128, 256)
_LENGTHENED_S = 8 * SLOT_S  # any longer, and few incidents would last through it
_SAMPLED_EDGES = 1_000
_KEPT_DEBTS = 1_000
_SCATTERED = 12  # windows in debt
_BUILD_SHARE = 0.6  # a window takes as long to build as settling this share of the vertices
_SETTING_OUT = 200  # and a search as long to begin as settling this many


class Bound:
    """Holds for drives that begin at `moment` or later and end within the window."""

    def __init__(
        self,
        weights: Weights,
        hierarchy: Hierarchy,
        driving: Driving,
        window: Window,
        moment: float,
        within: Bools | None = None,
    ) -> None:
        """`within` narrows all time to some slots of the week. Its user then sets `since` and `until`."""
        self.since, self.until = self._window = window
        self._within = within
        self._weights, self._moment, self._changes = weights, moment, weights.changes
        arcs, costs = self._price(driving, np.arange(weights.network.edge_count, dtype=np.uint32))
        arc_cost = np.empty(len(arcs))
        arc_cost[arcs] = costs
        self.metric = Metric(hierarchy, arc_cost)

    def catch_up(self, driving: Driving, moment: float) -> None:
        """Take in the changes to the weights, and the incidents that have begun by `moment`."""
        weights = self._weights
        if weights.changes == self._changes and moment == self._moment:
            return
        touched = weights.touched_since(self._changes)
        if touched is None:
            touched = [np.arange(weights.network.edge_count, dtype=np.uint32)]
        touched += weights.incidents_starting(min(moment, self._moment), max(moment, self._moment))
        self._moment, self._changes = moment, weights.changes
        if touched:
            self.metric.update(*self._price(driving, np.unique(np.concatenate(touched)).astype(np.uint32)))

    def _price(self, driving: Driving, edges: U32) -> tuple[I64, F64]:
        first = driving.graph.first_driving
        count = int((first[edges + 1] - first[edges]).sum())
        arcs, costs = np.empty(count, np.int64), np.empty(count)
        _price(
            driving,
            edges,
            self._weights.top_shares(edges, *self._window, self._within),
            self._moment,
            *self._window,
            arcs,
            costs,
        )
        return arcs, costs


class _BusyHours:
    """The slots in which traffic is nearer its slowest than its fastest, and their bound once it has one."""

    def __init__(self, weights: Weights) -> None:
        self.profile, self._weights = weights.profile, weights
        self.bound: Bound | None = None
        self.debt = 0.0
        speeds = weights.traffic.shares[_sampled_patterns(weights)].mean(axis=0)
        self.slots: Bools = speeds < (speeds.min() + speeds.max()) / 2
        self._quiet = np.flatnonzero(np.tile(~self.slots, 3)) - SLOTS  # with the weeks before and after

    def around(self, since: float, until: float) -> Window | None:
        """The unbroken busy time that holds both, if there is one."""
        if not 0 < since <= until < LAST_S or not self.slots[slot := self._weights.slots([since]).item()]:
            return None
        after = self._quiet.searchsorted(slot)
        first, end = self._quiet.item(after - 1) + 1, self._quiet.item(after)
        span = (since // SLOT_S + first - slot) * SLOT_S, (since // SLOT_S + end - slot) * SLOT_S
        clocks_stay = self._weights.slots(span).tolist() == [first % SLOTS, end % SLOTS]
        return span if clocks_stay and until <= span[1] else None


class Bounds:
    """One router's bounds."""

    def __init__(self, weights: Weights, hierarchy: Hierarchy) -> None:
        self._weights, self._hierarchy = weights, hierarchy
        self._kept: dict[Window, Bound] = {}  # the last used comes last
        self._debts: dict[Window, float] = {}
        self._longer: dict[Window, Window] = {}
        self._busy: _BusyHours | None = None

    def covering(self, driving: Driving, since: float, until: float, moment: float) -> Bound:
        """The narrowest bound that holds from `since` to `until`, for drives from `moment` on."""
        windows = (window for window in self._kept if window[0] <= since and until <= window[1])
        window = min(windows, key=lambda window: window[1] - window[0], default=ALL_TIME)
        busy = self._busy
        has_busy = window == ALL_TIME and busy and busy.profile is self._weights.profile
        if has_busy and busy and busy.bound and (span := busy.around(since, until)):
            busy.bound.since, busy.bound.until = span
            busy.bound.catch_up(driving, moment)
            return busy.bound
        return self._use(driving, window, max(moment, window[0]))

    def charge(self, driving: Driving, settled: int, depart_at: float, arrive_at: float) -> None:
        """Note a search's effort against the window that would have served it best."""
        window = next((window for window in _windows_from(depart_at) if arrive_at <= window[1]), None)
        if window is None:
            return
        if len(self._debts) > _SCATTERED:
            self._charge_busy(driving, settled, depart_at, arrive_at)
        if len(self._longer) > _KEPT_DEBTS:
            self._longer.clear()
            self._debts.clear()
        if window not in self._longer:
            self._longer[window] = _lengthened(self._weights, window)
        # The short window can still do better than the long one, by the incidents that last through it.
        if self._longer[window] not in self._kept or not self._weights.incidents:
            window = self._longer[window]
        if window in self._kept:
            return
        self._debts[window] = self._debts.get(window, 0) + _SETTING_OUT + settled
        if self._debts[window] > _BUILD_SHARE * self._weights.network.vertex_count:
            del self._debts[window]
            narrow = [kept for kept in self._kept if kept != ALL_TIME]
            links = len(self._hierarchy.upper)
            if narrow and (len(narrow) == _KEPT_WINDOWS or (len(narrow) + 1) * links > _KEPT_LINKS):
                del self._kept[narrow[0]]
            self._use(driving, window, depart_at)

    def _charge_busy(self, driving: Driving, settled: int, depart_at: float, arrive_at: float) -> None:
        weights = self._weights
        if not self._busy or self._busy.profile is not weights.profile:
            self._busy = _BusyHours(weights)
        busy = self._busy
        if not busy.bound and busy.around(depart_at, arrive_at):
            busy.debt += settled
            if busy.debt > _BUILD_SHARE * weights.network.vertex_count:
                busy.bound = Bound(weights, self._hierarchy, driving, ALL_TIME, depart_at, busy.slots)

    def _use(self, driving: Driving, window: Window, moment: float) -> Bound:
        bound = self._kept.pop(window, None) or Bound(self._weights, self._hierarchy, driving, window, moment)
        bound.catch_up(driving, moment)
        self._kept[window] = bound
        return bound


def _windows_from(time: float) -> Iterator[Window]:
    """Ever longer ones. The long ones start on a coarser grid, so that more drives share them."""
    for slots in _WINDOW_SLOTS:
        grid_s = max(1, slots // 4) * SLOT_S
        since = time // grid_s * grid_s
        yield since, since + slots * SLOT_S


def _sampled_patterns(weights: Weights) -> U32:
    return weights.profile.pattern[:: max(1, weights.network.edge_count // _SAMPLED_EDGES)]


def _lengthened(weights: Weights, window: Window) -> Window:
    """While traffic gets no faster, a longer window bounds as closely, and serves more drives."""
    since, until = window
    if until - since >= _LENGTHENED_S:
        return window
    sample = _sampled_patterns(weights)
    slots = weights.slots(np.arange(since, since + _LENGTHENED_S, SLOT_S))
    top = np.maximum.accumulate(weights.traffic.shares[sample[:, None], slots], axis=1).mean(axis=0)
    as_close = top <= top[int((until - since) // SLOT_S) - 1]
    return since, since + int(as_close.sum()) * SLOT_S


@kernel(_nrt=False)
def _price(
    driving: Driving,
    edges: U32,
    top_shares: F64,
    moment: float,
    since: float,
    until: float,
    arcs: I64,
    costs: F64,
) -> None:
    graph, count = driving.graph, 0
    for index in range(len(edges)):
        edge, share = signed(edges[index]), top_shares[index]
        road = driving.traffic.roads[edge]
        if road.observed > share and road.observed_at + FRESH_S > since:
            share = max(road.observed, 1.0)  # generous, so that the next observation changes nothing
        seconds = max(road.free_s / share, road.length_m / driving.top_mps[edge])
        seconds, added, _, _ = slowed(driving.traffic, edge, seconds, moment, until)
        cost = np.inf
        if added < np.inf:
            fixed = driving.per_metre * road.length_m + driving.per_toll * (road.toll + added)
            cost = driving.per_second * seconds + fixed
        for position in range(graph.first_driving[edge], graph.first_driving[edge + 1]):
            arc = signed(graph.driving_arcs[position])
            arcs[count], costs[count] = arc, turn_cost(driving, arc) + cost
            count += 1
