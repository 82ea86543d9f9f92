"""Moves every vehicle along its course at once. Vehicles are rows, and all courses share one array."""

from collections.abc import Callable

import numpy as np

from fleetwire.simulator.driving.courses import PIECE, Course
from fleetwire.simulator.driving.roads import Roads
from graphstore.arrays import F64, I64

_VEHICLE = np.dtype(
    [
        ("piece", np.int64),  # into the shared array, as is `last`
        ("last", np.int64),
        ("fraction", np.float64),
        ("pace", np.float64),  # multiplies this driver's travel times
        ("waits_until", np.float64),
        ("rolling", np.bool_),
        ("driven_s", np.float64),
        ("driven_m", np.float64),
    ],
    align=True,
)


class Motion:
    """`on_arrival(row, stop, time)` is called at each stop, and returns when the vehicle may leave."""

    def __init__(
        self, roads: Roads, length_m: F64, start: float, on_arrival: Callable[[int, int, float], float]
    ) -> None:
        self.time = start
        self._roads = roads
        self._length_m = length_m
        self._on_arrival = on_arrival
        self._rows = np.zeros(64, _VEHICLE)
        self.vehicles = self._rows[:0]
        self._pieces = np.zeros(1024, PIECE)
        self._used = 0

    def add(self, course: Course, pace: float) -> int:
        row = len(self.vehicles)
        if row == len(self._rows):
            self._rows = np.concatenate([self._rows, np.zeros_like(self._rows)])
        self.vehicles = self._rows[: row + 1]
        self.vehicles["pace"][row] = pace
        self.steer(row, course)
        return row

    def steer(self, row: int, course: Course) -> None:
        """Put a vehicle at the start of a course."""
        if self._used + len(course) > len(self._pieces):
            self._compact(len(course))
        self._pieces[self._used : self._used + len(course)] = course
        vehicle = self.vehicles[row]
        vehicle["piece"], vehicle["last"] = self._used, self._used + len(course) - 1
        vehicle["fraction"] = course["start"][0]
        self._used += len(course)

    def ahead(self, row: int) -> Course:
        """What remains of a vehicle's course, from where it is. Never empty."""
        vehicle = self.vehicles[row]
        course = self._pieces[vehicle["piece"] : vehicle["last"] + 1].copy()
        course["start"][0] = vehicle["fraction"]
        return course

    def hold(self, row: int, until: float) -> None:
        self.vehicles["waits_until"][row] = max(self.vehicles["waits_until"][row], until)

    def places(self, rows: I64) -> tuple[I64, F64, F64]:
        """Edges, fractions, and speeds in m/s."""
        vehicles = self.vehicles[rows]
        edges = self._pieces["edge"][vehicles["piece"]]
        duration_s = np.maximum(self._roads.duration_s[edges] * vehicles["pace"], 1e-3)
        return edges, vehicles["fraction"], self._length_m[edges] / duration_s * vehicles["rolling"]

    def advance(self, until: float) -> None:
        """Drive on the roads as they are now. Each round takes the vehicles to the end of one piece."""
        self._roads.update(self.time)
        self.vehicles["rolling"] = False
        clock = np.maximum(self.vehicles["waits_until"], self.time)
        rows = np.flatnonzero(clock < until)
        while len(rows):
            rows = self._drive(rows, clock, until)
            self._pause(rows, clock)
            rows = self._turn(rows[clock[rows] < until])
        self.time = until

    def _drive(self, rows: I64, clock: F64, until: float) -> I64:
        """Returns those that reach the end of their piece."""
        vehicles, at = self.vehicles, self.vehicles["piece"][rows]
        edge, end, fraction = self._pieces["edge"][at], self._pieces["end"][at], vehicles["fraction"][rows]
        duration_s = np.maximum(self._roads.duration_s[edge] * vehicles["pace"][rows], 1e-3)
        reached = np.minimum(end, fraction + (until - clock[rows]) / duration_s)
        spent_s = (reached - fraction) * duration_s
        vehicles["driven_m"][rows] += (reached - fraction) * self._length_m[edge]
        vehicles["driven_s"][rows] += spent_s
        vehicles["fraction"][rows], vehicles["rolling"][rows] = reached, reached < end
        clock[rows] += spent_s
        return rows.compress(reached >= end)

    def _pause(self, rows: I64, clock: F64) -> None:
        """Serve a stop, or wait to turn, once."""
        pieces, at = self._pieces, self.vehicles["piece"][rows]
        arriving = pieces["arrives"][at]
        for row, stop in zip(rows[arriving].tolist(), pieces["stop"][at[arriving]].tolist(), strict=True):
            clock[row] = self._on_arrival(row, stop, float(clock[row]))
        clock[rows] += pieces["pause_s"][at]
        self.vehicles["driven_s"][rows] += pieces["pause_s"][at]
        self.vehicles["waits_until"][rows] = clock[rows]
        pieces["pause_s"][at], pieces["arrives"][at] = 0, False

    def _turn(self, rows: I64) -> I64:
        """Returns those that go on. A closure stops all but the vehicles that are on their way out of one."""
        vehicles, closed, edge = self.vehicles, self._roads.closed, self._pieces["edge"]
        rows = rows.compress(vehicles["piece"][rows] < vehicles["last"][rows])
        at = vehicles["piece"][rows]
        rows = rows.compress(closed[edge[at]] | ~closed[edge[at + 1]])
        vehicles["piece"][rows] += 1
        vehicles["fraction"][rows] = self._pieces["start"][vehicles["piece"][rows]]
        return rows

    def _compact(self, wanted: int) -> None:
        """Drop the pieces that were driven or replaced, and leave as much room again."""
        first = self.vehicles["piece"]
        counts = self.vehicles["last"] - first + 1
        starts = np.cumsum(counts) - counts
        self._used = int(counts.sum())
        kept = self._pieces[np.repeat(first - starts, counts) + np.arange(self._used)]
        self._pieces = np.concatenate([kept, np.zeros(self._used + wanted + 1024, PIECE)])
        self.vehicles["piece"], self.vehicles["last"] = starts, starts + counts - 1
