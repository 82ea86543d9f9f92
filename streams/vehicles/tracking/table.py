"""The routes of all trips in one pool of rows, with an index from each edge to the rows that drive it.

A route is a run of rows. A new route is appended and the old one is left where it is: a row counts only
while it lies ahead of its owner. When the pool fills up, the rows that count move to a new one. So setting a
route costs its length, and finding who is on an edge costs the number found, whatever the size of the fleet.
A route that only has new times keeps its rows.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from graphstore.arrays import F64, I64, U32
from graphstore.jit import kernel
from graphstore.network.model import NONE

Records = Any  # an array of one of the dtypes below, or one element of it

_CROWDED = 0.85

ROW = np.dtype(
    [
        ("edge", "u4"),
        ("slot", "u4"),
        ("next", "u4"),  # the row before this one that drives the same edge
        ("start", "f4"),  # the part of the edge that is driven, as fractions
        ("end", "f4"),
        ("enter_s", "f4"),  # after the vehicle's `base_time`
        ("exit_s", "f4"),
        ("left_m", "f4"),  # from the row's end to its leg's end
    ],
    align=True,
)

VEHICLE = np.dtype(
    [
        ("row", "i8"),  # where the vehicle is
        ("route_end", "i8"),
        ("leg_end", "i8"),  # one past the last row of the leg that it is on
        ("fraction", "f8"),
        ("base_time", "f8"),
        ("leg_m", "f8"),  # what remained of the leg when it began or last changed
        ("stop_lat", "f8"),
        ("stop_lon", "f8"),
        ("follow_from", "f8"),  # earlier fixes have nothing to do with the trip
        ("strict_from", "f8"),  # earlier fixes may be off the route
        ("on_route_at", "f8"),  # the time of the last fix on the route
        ("misses", "i4"),  # fixes off the route since
        ("signal", "i4"),
        ("serving", "?"),  # it is at its origin or a stop, so its standing still is not traffic
        ("bike", "?"),
    ],
    align=True,
)


class RouteTable:
    """Vehicles are numbered by `slot`."""

    def __init__(self, lengths_m: F64) -> None:
        self.lengths_m = lengths_m
        self.vehicles: Records = np.zeros(0, VEHICLE)
        self.rows: Records = np.zeros(1024, ROW)
        self._used = 0
        self._last_row = np.full(len(lengths_m), NONE, np.uint32)

    @property
    def is_crowded(self) -> bool:
        """Whether to `make_room` in a quiet moment, before an urgent route has to wait for it."""
        return self._used > _CROWDED * len(self.rows)

    def reserve(self, slots: int) -> None:
        if slots > len(self.vehicles):
            self.vehicles = np.concatenate((self.vehicles, np.zeros(slots, VEHICLE)))

    def set_route(self, slot: int, legs: Sequence[tuple[U32, float, float, F64]]) -> None:
        """Put the vehicle at the start of legs given as (edges, first fraction, last fraction, times).

        A leg's times are those of entering each edge, then of arriving.
        """
        offset, end = self.vehicles.item(slot)[:2]
        needed = sum(len(leg[0]) for leg in legs)
        is_new = needed != end - offset or self.rows["edge"][offset:end].tobytes() != b"".join(
            leg[0].tobytes() for leg in legs
        )
        vehicle = self.vehicles[slot]
        vehicle["route_end"] = vehicle["leg_end"] = offset
        if is_new:
            if self._used + needed > len(self.rows):
                self.make_room(needed)
            offset, self._used = self._used, self._used + needed
        for leg in legs:
            _add_leg(self.rows, offset, self.vehicles, slot, self.lengths_m, self._last_row, is_new, *leg)
            offset += len(leg[0])

    def advance(self, slot: int, edges_left: int, fraction: float) -> None:
        """Move a vehicle to a place given from its route's end, if that lies ahead on its leg."""
        vehicle = self.vehicles[slot]
        row = vehicle["route_end"] - edges_left
        if (vehicle["row"], vehicle["fraction"]) < (row, fraction) and row < vehicle["leg_end"]:
            vehicle["row"], vehicle["fraction"] = row, fraction

    def left_m(self, slot: int) -> float:
        """The distance to the end of the leg."""
        vehicle = self.vehicles[slot]
        row = self.rows[vehicle["row"]]
        return float(row["left_m"] + (row["end"] - vehicle["fraction"]) * self.lengths_m[row["edge"]])

    def slots_on(self, edges: U32) -> list[int]:
        """The vehicles that are on one of these edges, or have it ahead of them."""
        found: list[int] = _slots_on(edges, self._last_row, self.rows, self.vehicles).tolist()
        return list(dict.fromkeys(found))

    def make_room(self, needed: int = 0) -> None:
        """Move the rows that count to a new pool, with room for as many again."""
        live = int((self.vehicles["route_end"] - self.vehicles["row"]).sum())
        old, self.rows = self.rows, np.zeros(max(1024, 2 * (live + needed), len(self._last_row) // 8), ROW)
        self._last_row.fill(NONE)
        self._used = _move(old, self.rows, self.vehicles, self._last_row)


@kernel(_nrt=False)
def _add_leg(
    rows: Records,
    offset: int,
    vehicles: Records,
    slot: int,
    lengths_m: F64,
    last_row: U32,
    is_new: bool,
    edges: U32,
    first: float,
    last: float,
    times: F64,
) -> None:
    vehicle = vehicles[slot]
    if vehicle["row"] == vehicle["route_end"]:
        vehicle["row"], vehicle["leg_end"] = offset, offset + len(edges)
        vehicle["fraction"], vehicle["base_time"] = first, times[0]
    vehicle["route_end"], base = offset + len(edges), vehicle["base_time"]
    left_m = 0.0
    for index in range(len(edges) - 1, -1, -1):
        row, edge = rows[offset + index], edges[index]
        if is_new:
            row["edge"], row["slot"], row["next"] = edge, slot, last_row[edge]
            last_row[edge] = offset + index
        row["start"] = first if index == 0 else 0.0
        row["end"] = last if index == len(edges) - 1 else 1.0
        row["enter_s"], row["exit_s"], row["left_m"] = times[index] - base, times[index + 1] - base, left_m
        left_m += (row["end"] - row["start"]) * lengths_m[edge]


@kernel
def _slots_on(edges: U32, last_row: U32, rows: Records, vehicles: Records) -> I64:
    found, count = np.empty(0, np.int64), 0
    for _ in range(2):  # count, then fill
        found, count = np.empty(count, np.int64), 0
        for edge in edges:
            row = last_row[edge]
            while row != NONE:
                slot = rows[row]["slot"]
                if vehicles[slot]["row"] <= row < vehicles[slot]["route_end"]:
                    if count < len(found):
                        found[count] = slot
                    count += 1
                row = rows[row]["next"]
    return found


@kernel
def _move(old: Records, new: Records, vehicles: Records, last_row: U32) -> int:
    used = 0
    for slot in range(len(vehicles)):
        vehicle = vehicles[slot]
        shift = used - vehicle["row"]
        for row in range(vehicle["row"], vehicle["route_end"]):
            new[used] = old[row]
            new[used]["next"] = last_row[old[row]["edge"]]
            last_row[old[row]["edge"]] = used
            used += 1
        vehicle["row"] += shift
        vehicle["leg_end"] += shift
        vehicle["route_end"] += shift
    return used
