"""Time on one arc, and at one stop, forwards and backwards. Infinity means that it cannot be."""

from math import inf

import numpy as np

from graphstore.arrays import F32, F64
from graphstore.jit import inlined, signed, unsigned
from workers.vrp.search.model.layout import NOWHERE, TOLERANCE, Record, Rules


@inlined
def between(matrix: F32, vehicle: Record, origin: int, target: int) -> float:
    if origin == NOWHERE or target == NOWHERE:
        return 0.0
    return np.float64(matrix[unsigned(vehicle.matrix), unsigned(origin), unsigned(target)])


@inlined
def _period(rules: Rules, time: float) -> int:
    """The period that holds `time`."""
    cell = min(max(0.0, (time - rules.first_cell) * rules.cells_per_time), len(rules.period_at) - 1.0)
    period = signed(rules.period_at[unsigned(signed(cell))])
    while rules.changes[unsigned(period)] < time:
        period += 1
    return period


@inlined
def _profile(rules: Rules, vehicle: Record, origin: int, target: int) -> int:
    return unsigned(rules.profile[unsigned(vehicle.matrix), unsigned(origin), unsigned(target)])


@inlined
def driving_from(rules: Rules, vehicle: Record, origin: int, target: int, departure: float) -> float:
    """The time that the arc takes when it is entered at `departure`."""
    left = between(rules.duration, vehicle, origin, target)
    if len(rules.changes) == 0 or left == 0.0:
        return left
    profile, period = _profile(rules, vehicle, origin, target), _period(rules, departure)
    time, driven = departure, 0.0
    while time + left * rules.pace[profile, unsigned(period)] > rules.changes[unsigned(period)]:
        left -= (rules.changes[unsigned(period)] - time) / rules.pace[profile, unsigned(period)]
        time = rules.changes[unsigned(period)]
        driven = time - departure
        period += 1
    return driven + left * rules.pace[profile, unsigned(period)]  # type: ignore[no-any-return]


@inlined
def driving_until(rules: Rules, vehicle: Record, origin: int, target: int, arrival: float) -> float:
    """The time that the arc takes when it is left at `arrival`."""
    left = between(rules.duration, vehicle, origin, target)
    if len(rules.changes) == 0 or left == 0.0:
        return left
    profile, period = _profile(rules, vehicle, origin, target), _period(rules, arrival)
    time, driven = arrival, 0.0
    while period > 0 and time - left * rules.pace[profile, unsigned(period)] < rules.changes[period - 1]:
        left -= (time - rules.changes[period - 1]) / rules.pace[profile, unsigned(period)]
        period -= 1
        time = rules.changes[unsigned(period)]
        driven = arrival - time
    return driven + left * rules.pace[profile, unsigned(period)]  # type: ignore[no-any-return]


@inlined
def earliest_begin(windows: F64, row: int, ready: float) -> float:
    for window in range(windows.shape[1]):
        if ready <= windows[unsigned(row), window, 1] + TOLERANCE:
            return max(ready, windows[unsigned(row), window, 0])
    return inf


@inlined
def latest_begin(windows: F64, row: int, deadline: float) -> float:
    for window in range(windows.shape[1] - 1, -1, -1):
        if deadline >= windows[unsigned(row), unsigned(window), 0] - TOLERANCE:
            return min(deadline, windows[unsigned(row), unsigned(window), 1])
    return -inf


@inlined
def bare_service(rules: Rules, vehicle: Record, stop: int) -> float:
    """The stop's service without its set-up."""
    service: float = rules.service[unsigned(vehicle.service_kind), unsigned(stop)].service
    return service


@inlined
def service_at(rules: Rules, vehicle: Record, stop: int, moved: bool) -> float:
    """The stop's service, with its set-up if the vehicle has come from another location."""
    times = rules.service[unsigned(vehicle.service_kind), unsigned(stop)]
    return times.service + times.setup * moved  # type: ignore[no-any-return]
