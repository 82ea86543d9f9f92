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
# A `timed` vehicle's cost or limits depend on its start; a `strict` one has rules that only `drive` sees.
VEHICLE = record(
    "first_route end_route matrix service_kind max_stops max_reloads loads_at_start break_count depot_count"
    " strict timed",
    "capacity fixed_cost distance_cost driving_cost duration_cost service_cost earliest_start latest_start"
    " latest_end max_duration max_driving max_distance max_length reload_duration"
    " rest_after_driving rest_after_work rest_duration driven worked"
    " work_per_stop work_per_time least_work most_work imbalance_cost",
)
STOP_RULES = record("needs_depot on_board previous_vehicle", "opens closes release move_cost max_ride")
SERVICE = record(floats="service setup")
# `row` is of `Rules.windows`. It begins from `earliest` to `closes`, and can always wait until `unhurried`.
# A route that starts from `starts_from` on is excused it and those before; one that `ends_by`, those after.
BREAK = record("row", "earliest unhurried closes duration starts_from ends_by")


class Problem(NamedTuple):
    """What every problem has. Amounts are scaled so that each dimension's mean order is 1."""

    stops: Records
    vehicles: Records  # by type
    distance: F32  # (classes, from, to)
    inbound: F32  # (to, from): the first class transposed, so that a plain problem reads rows only
    neighbours: I32  # (stops, nearest), each row starting with the stop itself
    sort_keys: F32  # (orderings, stops): the orders in which removed stops can be put back
    reversible: bool  # whether driving some stops in reverse order is worth trying
    mean_removed: float  # stops, in one ruin


class Rules(NamedTuple):
    """What a problem has beyond one capacity and a cost by distance."""

    stops: Records
    delivery: F64  # (stops, dimensions)
    pickup: F64
    service: Records  # (service kinds, stops)
    windows: F64  # (stops and then breaks, windows, 2)
    allowed: Bools  # (stops, types)
    capacity: F64  # (types, dimensions)
    initial_load: F64
    breaks: Records  # (types, most breaks)
    break_loads: F64  # (types, most breaks, dimensions): the most on board; empty if no break has a limit
    depots: I64  # (types, most reload locations)
    length: F32  # what `max_length` limits
    duration: F32
    profile: I32
    pace: F32
    changes: F64  # the end of each period; empty without traffic
    period_at: I32  # the period at the start of each of some equal cells of time, from `first_cell` on
    first_cell: float
    cells_per_time: float
    lowest_pace: float
    has_rides: bool  # whether any stop has a `max_ride`
    simple_times: bool  # no traffic, pauses or rides, one window a stop: a route's duration has a formula


# `leg` is the distance to the next visit; with rules, the base duration. A visit takes 32 bytes.
VISIT = np.dtype([*record("next previous route").descr, ("location", "u4"), ("leg", "f4")])
# `cost` leaves out the `excess` over capacity, and is infinite when any other rule is broken. `span` is the
# duration by formula. While `rough` is set, the cost rests on it and on how far it was off before (`bias`).
ROUTE = record(
    "vehicle start end size reloads rough",
    "cost excess load distance untimed_cost imbalance start_time duration busy idle span earliest_end"
    " duration_bias driving_bias",
)
# `trip` is the start or reload before the visit. No visit is left before its `release`. `shipments` (on
# board), `distance`, `service` and `driving` are totals on leaving, and `may_rest` has a bit for each break
# that the load then allows. `departure` is the earliest, with `taken` breaks behind the driver; `latest` and
# `leave_by` are the last feasible arrival and departure. The rides that end from here on can grow by
# `ride_slack`.
MARK = record(
    "trip shipments taken may_rest", "release distance service driving departure latest leave_by ride_slack"
)
SEVERAL = -1  # as `taken`: the departures are in `State.times`
# By the number of breaks behind the driver: the earliest and the `latest` departure. `ready` is scratch.
TIME = record(floats="departure latest ready")
# On leaving: the load, the part of it that came from the depot, and the trip's peaks up to and from here.
LOAD = record(floats="level pending before after")
# One way to have come so far. `driven` and `worked` count from the last rest, and the trip began at `loaded`.
LABEL = record("taken", "time driving driven worked loaded")


class State(NamedTuple):
    """A solution. `marks`, `times` and `loads` make testing an insertion O(1); only rules need them."""

    visits: Records  # by node
    routes: Records
    marks: Records  # by node
    times: Records  # (nodes + 1, most breaks + 1), with no columns if unneeded; the last row is scratch
    loads: Records  # (nodes, dimensions)
    labels: Records  # (2, most): scratch
