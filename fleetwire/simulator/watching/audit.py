"""Checks that no route enters a road that is closed in the weights version that the route names.

A route gives a time only for each leg's two ends. Its entry to an edge is bounded from both by driving
well above free flow, and counts as a breach if the closure holds at every time between those bounds.
"""

from bisect import bisect_right, insort
from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from fleetwire.simulator.driving.courses import Course
from graphstore.arrays import F64, I64, Bools
from graphstore.network.model import Network
from graphstore.traffic.changes import Incident
from schemas.messages.reroutes import Reroute

_FASTEST = 0.5  # of the free-flow time


class Breach(NamedTuple):
    vehicle_id: str
    revision: int
    event_id: str


class _Route(NamedTuple):
    vehicle_id: str
    revision: int
    version: int
    leaves_closure: bool
    edges: I64
    enters: Bools  # it comes onto the edge here, rather than being on it already
    earliest: F64
    latest: F64


class ClosureAudit:
    """Events and routes come on different topics, in any order: call `settle` once the events have come."""

    def __init__(self, network: Network) -> None:
        self.breaches: list[Breach] = []
        self.routes_checked = 0
        self._duration_s = network.edges.duration_s
        self._history: dict[str, list[tuple[int, Incident]]] = defaultdict(list)  # by version
        self._ever_closed_by: dict[int, set[str]] = defaultdict(set)
        self._waiting: deque[_Route] = deque()

    @property
    def routes_seen(self) -> int:
        return self.routes_checked + len(self._waiting)

    def note_event(self, incident: Incident, version: int) -> None:
        """From this version on, the incident replaces any other with its id."""
        insort(self._history[incident.event_id], (version, incident), key=lambda entry: entry[0])
        if incident.kind == "closure":
            for edge in incident.edges.tolist():
                self._ever_closed_by[edge].add(incident.event_id)

    def note_route(self, route: Reroute, course: Course) -> None:
        edges = course["edge"].copy()
        enters = np.concatenate([[False], edges[1:] != edges[:-1]])
        least_s = self._duration_s[edges] * (course["end"] - course["start"]) * _FASTEST
        earliest, latest = np.empty(len(edges)), np.empty(len(edges))
        for leg in route.legs:
            part, arrival = course["stop"] == leg.stop_index, leg.eta.timestamp()
            before_s = np.cumsum(least_s[part]) - least_s[part]
            earliest[part] = arrival - leg.duration_s + before_s
            latest[part] = np.maximum(arrival - (least_s[part].sum() - before_s), earliest[part])
        about = route.vehicle_id, route.revision, route.weights_version, route.leaves_closure
        self._waiting.append(_Route(*about, edges, enters, earliest, latest))

    def settle(self, routes: int) -> None:
        """Judge the routes that were noted, up to this many in all."""
        while self._waiting and self.routes_checked < routes:
            route = self._waiting.popleft()
            self.routes_checked += 1
            if event_id := self._breach(route):
                self.breaches.append(Breach(route.vehicle_id, route.revision, event_id))

    def _breach(self, route: _Route) -> str | None:
        leaving = route.leaves_closure
        for index, edge in enumerate(route.edges.tolist()):
            closures = self._closures(edge, route.version) if edge in self._ever_closed_by else []
            leaving = leaving and (bool(closures) or index == 0)
            if leaving or not route.enters[index]:
                continue
            for closure in closures:
                starts, ends = closure.periods.T
                if ((starts <= route.earliest[index]) & (route.latest[index] < ends)).any():
                    return closure.event_id
        return None

    def _closures(self, edge: int, version: int) -> list[Incident]:
        found = []
        for event_id in sorted(self._ever_closed_by[edge]):
            history = self._history[event_id]
            if known := bisect_right(history, version, key=lambda entry: entry[0]):
                incident = history[known - 1][1]
                if incident.kind == "closure" and edge in incident.edges:
                    found.append(incident)
        return found
