"""Moves vehicles along their routes, and signals the few that need a decision.

The map matcher knows no routes, so near a junction it may briefly prefer a side street. A fix therefore
counts as on the route if the matcher says so, or if it lies close to the route ahead.
"""

import math

from graphstore.arrays import F64, I64
from graphstore.jit import inner, kernel
from graphstore.network.flat import flat_distance_m, metres_per_degree_east, project
from graphstore.network.geometry import point_at
from graphstore.network.nearby import Layout
from streams.vehicles.tracking.standing import AT_STOP_M, LEFT, STOOD, note_at_next, watch
from streams.vehicles.tracking.table import Records

# Bits of a vehicle's `signal`.
ARRIVED = 1
OFF_ROUTE = 2
DRIFTED = 4  # it is ahead of or behind its times
AT_ONCE = ARRIVED | STOOD | LEFT  # these are dealt with before its next fix

ARRIVAL_M = 25.0
SETTING_OFF_M = 75.0  # within this of a leg's start, the vehicle may still be parked, or turning round

_TOP_SPEED_MPS = 60.0
_NEAR_ROUTE_M = 30.0  # plus the fix's own accuracy
_FAR_FROM_ROUTE_M = 150.0
_SPARSE_S = 20.0  # this long after the last fix on the route, one fix off it is proof enough
_PARKED_M = 60.0  # a vehicle standing this close to its stop has arrived


@kernel(_nrt=False)
def follow(
    layout: Layout,
    lengths_m: F64,
    rows: Records,
    vehicles: Records,
    stands: Records,
    fixes: Records,
    todo: I64,
    now: float,
    drift_s: float,
) -> int:
    """Take in `fixes[todo]`, in order.

    A signal in AT_ONCE must be dealt with first, so that fix and its vehicle's later ones are moved to the
    front of `todo`. Returns their number.
    """
    deferred = 0
    for index in todo:
        fix = fixes[index]
        vehicle, stand = vehicles[fix["slot"]], stands[fix["slot"]]
        if fix["time"] < vehicle["follow_from"] or stand["first_look_s"] == 0:
            continue
        if not vehicle["signal"] & AT_ONCE:
            vehicle["signal"] |= watch(stand, fix)
        if not vehicle["signal"] & AT_ONCE and vehicle["row"] < vehicle["route_end"]:
            _take_in(layout, lengths_m, rows, vehicle, stand, fix, now, drift_s)
        if vehicle["signal"] & AT_ONCE:
            todo[deferred] = index
            deferred += 1
    return deferred


@inner
def _take_in(
    layout: Layout,
    lengths_m: F64,
    rows: Records,
    vehicle: Records,
    stand: Records,
    fix: Records,
    now: float,
    drift_s: float,
) -> None:
    gap_s = fix["time"] - vehicle["on_route_at"]
    at, fraction, away_m = _find_on_route(layout, lengths_m, rows, vehicle, fix, gap_s)
    if at >= vehicle["leg_end"]:
        if _was_served_unseen(rows, vehicle, stand, fix, _time_at(rows[at], fraction)):
            vehicle["signal"] = ARRIVED
            return
        away_m, stand["has_passed"] = math.inf, True
    on_route = away_m <= _NEAR_ROUTE_M + fix["accuracy_m"]
    if on_route:
        vehicle["row"], vehicle["fraction"], vehicle["misses"] = at, fraction, 0
        vehicle["on_route_at"] = fix["time"]
        vehicle["signal"] &= ~OFF_ROUTE
    row = rows[vehicle["row"]]
    left_m = row["left_m"] + (row["end"] - vehicle["fraction"]) * lengths_m[row["edge"]]
    setting_off = vehicle["leg_m"] - left_m < SETTING_OFF_M
    if not setting_off:
        vehicle["serving"] = False
    if on_route:
        behind_s = now - vehicle["base_time"] - _time_at(row, fraction)
        if behind_s > drift_s or (behind_s < -drift_s and not setting_off):
            vehicle["signal"] |= DRIFTED
    elif fix["time"] >= vehicle["strict_from"] and (away_m > _FAR_FROM_ROUTE_M or not setting_off):
        vehicle["misses"] += 1
        needed = (1 if gap_s > _SPARSE_S else 2) + (0 if fix["sure"] else 1)
        if fix["edge"] >= 0 and vehicle["misses"] >= needed:
            vehicle["signal"] |= OFF_ROUTE
    if stand["dwell_s"] > 0:
        at_next = (on_route and left_m <= ARRIVAL_M) or _to_stop_m(layout, rows, vehicle, fix) <= AT_STOP_M
        note_at_next(stand, at_next, now)
        vehicle["serving"] = vehicle["serving"] or at_next
    elif (on_route and left_m <= ARRIVAL_M) or _is_at_waypoint(layout, rows, vehicle, fix):
        vehicle["signal"], stand["reached_at"] = ARRIVED, fix["time"]


@inner
def _was_served_unseen(rows: Records, vehicle: Records, stand: Records, fix: Records, found_s: float) -> bool:
    """The vehicle is past its stop, at `found_s` of its route. Was there time for a stay?"""
    if stand["dwell_s"] == 0:
        stand["reached_at"] = fix["time"]
        return True
    before_s = rows[vehicle["leg_end"] - 1]["exit_s"] - _time_at(rows[vehicle["row"]], vehicle["fraction"])
    stand["reached_at"] = vehicle["on_route_at"] + before_s
    left_at = fix["time"] - (found_s - rows[vehicle["leg_end"]]["enter_s"])
    return bool(left_at - stand["reached_at"] >= stand["dwell_s"])


@inner
def _is_at_waypoint(layout: Layout, rows: Records, vehicle: Records, fix: Records) -> bool:
    """Whether it has come by a way of its own, or has parked. Driving by on another road is neither."""
    parked = fix["speed_mps"] < 0.5
    if not (parked or vehicle["misses"]):
        return False
    return _to_stop_m(layout, rows, vehicle, fix) <= (
        _PARKED_M if parked and vehicle["misses"] else ARRIVAL_M
    )


@inner
def _to_stop_m(layout: Layout, rows: Records, vehicle: Records, fix: Records) -> float:
    """The distance to the next stop, or to where its road passes it."""
    last = rows[vehicle["leg_end"] - 1]
    lat, lon = point_at(
        layout.lat, layout.lon, layout.first_slot, layout.point, layout.fraction, last["edge"], last["end"]
    )
    to_road_m = flat_distance_m(fix["lat"], fix["lon"], lat, lon)
    to_stop_m = flat_distance_m(fix["lat"], fix["lon"], vehicle["stop_lat"], vehicle["stop_lon"])
    return min(to_road_m, to_stop_m)


@inner
def _find_on_route(
    layout: Layout, lengths_m: F64, rows: Records, vehicle: Records, fix: Records, gap_s: float
) -> tuple[int, float, float]:
    """The row and fraction ahead that fit the fix best, and the distance from there.

    Later legs often run over the same roads, so they count only as far as the time since the last fix allows.
    """
    first, end = vehicle["row"], vehicle["row"]
    reach_m = 200.0 + _TOP_SPEED_MPS * gap_s + lengths_m[rows[first]["edge"]]
    latest_s = _time_at(rows[first], vehicle["fraction"]) + (1.5 * gap_s if gap_s < math.inf else 0.0)
    while end < vehicle["route_end"] and reach_m > 0:
        row = rows[end]
        if end >= vehicle["leg_end"] and row["enter_s"] >= latest_s:
            break
        start = vehicle["fraction"] if end == first else row["start"]
        slack = _NEAR_ROUTE_M / max(lengths_m[row["edge"]], 1e-3)
        if row["edge"] == fix["edge"] and start - slack <= fix["fraction"] <= row["end"] + slack:
            return end, min(max(fix["fraction"], start), row["end"]), 0.0
        reach_m -= (row["end"] - row["start"]) * lengths_m[row["edge"]]
        end += 1
    best, best_fraction, best_m = first, vehicle["fraction"], math.inf
    for at in range(first, min(end, vehicle["leg_end"])):
        start = vehicle["fraction"] if at == first else rows[at]["start"]
        fraction, away_m = _nearest(layout, rows[at]["edge"], start, rows[at]["end"], fix)
        if away_m < best_m:
            best, best_fraction, best_m = at, fraction, away_m
        elif best_m <= _NEAR_ROUTE_M:
            break  # the route may come by again, but this is the first pass
    return best, best_fraction, best_m


@inner
def _nearest(layout: Layout, edge: int, start: float, end: float, fix: Records) -> tuple[float, float]:
    """The fraction between `start` and `end` nearest to the fix, and its distance."""
    metres_east = metres_per_degree_east(fix["lat"])
    best_fraction, best_m = start, math.inf
    for slot in range(int(layout.first_slot[edge]), int(layout.first_slot[edge + 1]) - 1):
        low, high = layout.fraction[slot], layout.fraction[slot + 1]
        if high < start or low > end:
            continue
        a, b = layout.point[slot], layout.point[slot + 1]
        x, y, dx, dy, share = project(layout.lat, layout.lon, a, b, fix["lat"], fix["lon"], metres_east)
        fraction = min(max(low + share * (high - low), start), end)
        share = (fraction - low) / max(high - low, 1e-12)
        away_m = math.hypot(x + share * dx, y + share * dy)
        if away_m < best_m:
            best_fraction, best_m = fraction, away_m
    return best_fraction, best_m


@inner
def _time_at(row: Records, fraction: float) -> float:
    share = (fraction - row["start"]) / max(row["end"] - row["start"], 1e-9)
    return float(row["enter_s"] + share * (row["exit_s"] - row["enter_s"]))
