"""Time on one arc, at one stop and in one break, forwards and backwards. Infinity means that it cannot be."""

from math import inf

import numpy as np

from graphstore.arrays import F32, F64
from graphstore.jit import inlined
from workers.vrp.search.model.layout import NOWHERE, TOLERANCE, Record, Rules


@inlined
def between(matrix: F32, vehicle: Record, origin: int, target: int) -> float:
    if origin == NOWHERE or target == NOWHERE:
        return 0.0
    return np.float64(matrix[np.uint64(vehicle.matrix), origin, target])


@inlined
def _period(changes: F64, time: float) -> int:
    """The period that holds `time`, by a bisection without branches to mispredict."""
    first, count = 0, len(changes)
    while count > 1:
        half = count >> 1
        first += half * (changes[first + half - 1] <= time)
        count -= half
    return first


@inlined
def driving_from(rules: Rules, vehicle: Record, origin: int, target: int, departure: float) -> float:
    """The time that the arc takes when it is entered at `departure`."""
    left = between(rules.duration, vehicle, origin, target)
    if len(rules.changes) == 0 or left == 0.0:
        return left
    profile, period = rules.profile[vehicle.matrix, origin, target], _period(rules.changes, departure)
    time, driven = departure, 0.0
    while time + left * rules.pace[profile, period] > rules.changes[period]:
        left -= (rules.changes[period] - time) / rules.pace[profile, period]
        time = rules.changes[period]
        driven = time - departure
        period += 1
    return driven + left * rules.pace[profile, period]  # type: ignore[no-any-return]


@inlined
def driving_until(rules: Rules, vehicle: Record, origin: int, target: int, arrival: float) -> float:
    """The time that the arc takes when it is left at `arrival`."""
    left = between(rules.duration, vehicle, origin, target)
    if len(rules.changes) == 0 or left == 0.0:
        return left
    profile, period = rules.profile[vehicle.matrix, origin, target], _period(rules.changes, arrival)
    time, driven = arrival, 0.0
    while period > 0 and time - left * rules.pace[profile, period] < rules.changes[period - 1]:
        left -= (time - rules.changes[period - 1]) / rules.pace[profile, period]
        period -= 1
        time = rules.changes[period]
        driven = arrival - time
    return driven + left * rules.pace[profile, period]  # type: ignore[no-any-return]


@inlined
def earliest_service(windows: F64, stop: int, arrival: float) -> float:
    for window in range(windows.shape[1]):
        if arrival <= windows[stop, window, 1] + TOLERANCE:
            return max(arrival, windows[stop, window, 0])
    return inf


@inlined
def latest_service(windows: F64, stop: int, deadline: float) -> float:
    for window in range(windows.shape[1] - 1, -1, -1):
        if deadline >= windows[stop, window, 0] - TOLERANCE:
            return min(deadline, windows[stop, window, 1])
    return -inf


@inlined
def end_of_break(rest: Record, ready: float) -> float:
    return max(ready, rest.earliest) + rest.duration if ready <= rest.latest + TOLERANCE else inf


@inlined
def latest_break(rest: Record, deadline: float) -> float:
    """The latest begin of a break that must be over by `deadline`."""
    begin: float = min(deadline - rest.duration, rest.latest)
    return begin if begin >= rest.earliest - TOLERANCE else -inf
