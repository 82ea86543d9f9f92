"""Closes and slows the roads that vehicles are about to use, and opens them again."""

import math
from typing import Any, Literal

import numpy as np

from fleetwire.simulator.driving.courses import Course
from fleetwire.simulator.driving.fleet import Fleet
from fleetwire.simulator.script.recordings import Recordings
from graphstore.arrays import I64
from graphstore.network.ids import source_ids
from graphstore.network.model import NONE
from graphstore.traffic.changes import Incident
from schemas.base import to_time
from schemas.messages.road_events import Location, RoadEvent

SOURCE = "simulator"

_ODDS = {"closure": 0.55, "slowdown": 0.25, "unreported jam": 0.1, "parked van": 0.1}
_CAUSES = {"closure": ("Accident", "Burst water main", "Fallen tree"), "slowdown": ("Roadworks", "Queue")}
_AHEAD_S = (25, 150)  # far enough for a driver to turn off first
_LASTS_S = (120, 360)
_JAM_EDGES = 3
_TRIES = 20


class Troubles:
    """Each is real to the drivers at once. An unreported jam and a parked van show only in telemetry.

    Recorded drives meet only closures, since they cannot be slowed.
    """

    def __init__(
        self,
        fleet: Fleet,
        every_s: float,
        random: np.random.Generator,
        run: str,
        recordings: Recordings | None = None,
    ) -> None:
        self._fleet = fleet
        self._recordings = recordings
        self._network = fleet.atlas.network
        self._every_s = every_s
        self._random = random
        self._run = run
        self._next = fleet.motion.time + min(every_s, 10) if every_s else math.inf
        self._count = 0
        self._ends: dict[str, float] = {}  # of the events that were sent

    def due(self, now: float) -> list[RoadEvent]:
        events = self.clear(now, until=now)
        if now >= self._next and (target := self._target()):
            self._next = now + self._every_s * self._random.uniform(0.5, 1.5)
            events += self._begin(*target, now)
        return events

    def clear(self, now: float, until: float = math.inf) -> list[RoadEvent]:
        """End now the events that were to end by `until`."""
        over = [event_id for event_id, end in self._ends.items() if end <= until]
        for event_id in over:
            del self._ends[event_id]
        return [RoadEvent(event_id=name, time=to_time(now), kind="cleared", source=SOURCE) for name in over]

    def _target(self) -> tuple[str, I64] | None:
        """A vehicle, and a run of edges ahead of it that hold none of its stops."""
        names = [*self._fleet.drivers, *(self._recordings.under_way if self._recordings else ())]
        for index in self._random.permutation(len(names))[:_TRIES]:
            if (course := self._course(names[index])) is None:
                continue
            edges, roads = course["edge"], self._network.edges
            driving_s = self._fleet.roads.duration_s[edges] * (course["end"] - course["start"])
            entry_s = np.cumsum(driving_s) - driving_s
            fit = (entry_s > _AHEAD_S[0]) & (entry_s < _AHEAD_S[1]) & ~self._fleet.roads.closed[edges]
            stops = edges[course["arrives"]]
            fit &= (
                ~np.isin(edges, stops) & ~np.isin(roads.reverse[edges], stops) & (roads.length_m[edges] > 25)
            )
            if fit.any():
                first = self._random.choice(np.flatnonzero(fit))
                run = slice(first, first + _JAM_EDGES)
                return names[index], edges[run][np.logical_and.accumulate(fit[run])]
        return None

    def _course(self, name: str) -> Course | None:
        if self._recordings and name in self._recordings.under_way:
            return self._recordings.course_ahead(name)
        return self._fleet.motion.ahead(self._fleet.drivers[name].row)

    def _begin(self, vehicle_id: str, edges: I64, now: float) -> list[RoadEvent]:
        # A short run must have a closure, so that comes first.
        what = "closure"
        if self._count and vehicle_id in self._fleet.drivers:
            what = str(self._random.choice(list(_ODDS), p=list(_ODDS.values())))
        self._count += 1
        event_id, end = f"sim-{self._run}-{self._count}", now + self._random.uniform(*_LASTS_S)
        if what == "parked van":
            self._fleet.park(vehicle_id, end)
            return []
        kind: Literal["closure", "slowdown"] = "closure" if what == "closure" else "slowdown"
        factor = None if kind == "closure" else float(self._random.integers(4, 9))
        location = (
            self._location(edges[:1], "both") if kind == "closure" else self._location(edges, "forward")
        )
        if kind == "closure":
            edges = np.array(
                [edge for edge in (edges[0], self._network.edges.reverse[edges[0]]) if edge != NONE]
            )
        shares, periods = np.zeros(len(edges), np.float32), np.array([[now, end]])
        self._fleet.roads.apply(
            Incident(event_id, now, kind, edges.astype(np.uint32), shares, periods, factor or 1)
        )
        if what == "unreported jam":
            return []
        self._ends[event_id] = end
        street = self._network.names[self._network.edges.name[edges[0]]]
        description = " on ".join(filter(None, (str(self._random.choice(_CAUSES[kind])), street)))
        fields: dict[str, Any] = {"location": location, "factor": factor, "description": description}
        return [RoadEvent(event_id=event_id, time=to_time(now), kind=kind, source=SOURCE, **fields)]

    def _location(self, edges: I64, direction: Literal["forward", "both"]) -> Location:
        first, point = self._network.shapes.first_slot, self._network.shapes.point
        points = [point[first[edge] + (index > 0) : first[edge + 1]] for index, edge in enumerate(edges)]
        return Location(nodes=source_ids(self._network, np.concatenate(points)), direction=direction)
