"""The arrays that kernels share.

Nodes are numbered: the stops, then a start and an end for each route, then a pool of reloads. Each vehicle is
a route, empty while unused, and a route is a doubly linked list of visits to nodes.

Kernels take `rules`, which is None for a plain capacitated problem. Numba drops the branches that test it, so
such a problem neither compiles nor runs the code for times, trips and shipments.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F32, F64, I32, I64, Bools
from graphstore.jit import kernel

Record = Any  # one element of a structured array; in a kernel it is a pointer
Records = NDArray[Any]

NONE = -1
NOWHERE = 2**32 - 1  # the location of a route's open start or end
TOLERANCE = 1e-6  # of times, for rounding

# No search kernel allocates, so none counts references. Only an `entry` can be called from Python.
entry = kernel(_nrt=False)
# Numba optimizes a callee again in each of its callers. A large one is pasted into its only caller instead.
pasted = kernel(_nrt=False, no_cpython_wrapper=True, cache=False, inline="always")


def record(integers: str = "", floats: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()])


# `leader` is the stop itself, or the pickup of its shipment; a leader holds the prize of both.
STOP = record("leader partner", "demand prize")
VEHICLE = record(
    "first_route end_route matrix max_stops max_reloads loads_at_start break_count depot_count",
    "capacity fixed_cost distance_cost driving_cost duration_cost earliest_start latest_start latest_end"
    " max_duration max_driving max_distance reload_duration",
)
STOP_RULES = record("needs_depot on_board previous_vehicle", "service opens closes release move_cost")
BREAK = record(floats="earliest latest duration")


class Problem(NamedTuple):
    """What every problem has. Amounts are scaled so that each dimension's mean order is 1."""

    stops: Records
    vehicles: Records  # by type
    distance: F32  # (classes, from, to)
    inbound: F32  # (to, from): the first class transposed, so that a plain problem reads rows only
    neighbours: I32  # (stops, nearest), each row starting with the stop itself
    sort_keys: F32  # (orderings, stops): the orders in which removed stops can be put back
    reversible: bool  # whether driving some stops in reverse order is worth trying


class Rules(NamedTuple):
    """What a problem has beyond one capacity and a cost by distance."""

    stops: Records
    delivery: F64  # (stops, dimensions)
    pickup: F64
    windows: F64  # (stops, windows, 2)
    allowed: Bools  # (stops, types)
    capacity: F64  # (types, dimensions)
    initial_load: F64
    breaks: Records  # (types, most breaks)
    depots: I64  # (types, most reload locations)
    duration: F32
    profile: I32
    pace: F32
    changes: F64  # the end of each period; empty without traffic
    lowest_pace: float
    simple_times: bool  # no traffic, no breaks, one window a stop: a route's least duration has a formula


# `leg` is the distance to the next visit; with rules, the base duration. A visit takes 32 bytes.
VISIT = np.dtype([*record("next previous route").descr, ("location", "u4"), ("leg", "f4")])
# `cost` leaves out the `excess` over capacity, and is infinite when any other rule is broken.
ROUTE = record(
    "vehicle start end size reloads",
    "cost excess load distance start_time duration busy earliest_end latest_start",
)
# `trip` is the start or reload before the visit, which also holds the trip's `release`. `distance`, `service`
# and `shipments` (on board) are totals on leaving.
MARK = record("trip shipments", "release distance service")
# By the number of breaks behind the driver: the earliest schedule, and the `latest` arrival that is feasible.
TIME = record(floats="arrival served departure driving latest")
# On leaving: the load, the part of it that came from the depot, and the trip's peaks up to and from here.
LOAD = record(floats="level pending before after")


class State(NamedTuple):
    """A solution. The last three arrays make testing an insertion O(1), and are empty without rules."""

    visits: Records  # by node
    routes: Records
    marks: Records  # by node
    times: Records  # (nodes + 1, most breaks + 1); the last row is scratch
    loads: Records  # (nodes, dimensions)
