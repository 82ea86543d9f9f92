"""How long an edge takes at a given time, forwards and backwards.

Profile, observed speeds and slowdowns make an edge's *pace*, the time that all of it would take, a step
function of the clock. A vehicle's progress is integrated through those steps, so leaving later never arrives
earlier. Closures, tolls and time tables are judged once, on entry. Spans of time are [start, end).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64, U16, U32
from graphstore.jit import inlined, inner, kernel, signed
from graphstore.network.model import TimeTables
from graphstore.traffic.profile import FREE_FLOW
from graphstore.traffic.week import LAST_S, SLOT_S, SLOTS, locate_slot

# An observed speed holds in full around its time, and then gives way to the profile a step each minute.
HOLD_S = 300.0
FADE_STEPS = 15
FADE_STEP_S = 60.0
FRESH_S = HOLD_S + FADE_STEPS * FADE_STEP_S

# Times are published to the millisecond. The last instant of a span lies INSTANT_S before its end, and a time
# table's rows, which include their end, are lengthened by a little more than that.
INSTANT_S = 4e-4
_ROW_OVERHANG_S = 5e-4

ROAD = np.dtype(
    [
        ("free_s", np.float64),
        ("length_m", np.float64),
        ("toll", np.float64),
        ("observed_at", np.float64),  # whole seconds
        ("observed", np.float32),  # as a share of free-flow speed; 0 for none
        ("pattern", np.uint32),
        ("first_effect", np.int32),
        ("has_table", np.bool_),
    ],
    align=True,
)


class Traffic(NamedTuple):
    roads: NDArray[Any]  # ROAD per edge
    shares: U16  # (patterns, SLOTS)
    effects: NDArray[Any]  # see `incidents`
    periods: F64
    zone: F64
    tables: TimeTables
    today: F64  # the start of a slot, and then for it and the next few a factor on the times of all profiles


@inlined
def _span(periods: F64, effect: Any, time: float) -> tuple[bool, float, float]:
    """Whether an effect holds at `time`, and the span around it in which that stays so."""
    low, high = signed(effect.first_period), signed(effect.end_period)
    while low < high:
        middle = (low + high) >> 1
        if periods[middle, 1] <= time:
            low = middle + 1
        else:
            high = middle
    if low < effect.end_period and periods[low, 0] <= time:
        return True, periods[low, 0], periods[low, 1]
    start = periods[low - 1, 1] if low > effect.first_period else -np.inf
    return False, start, periods[low, 0] if low < effect.end_period else np.inf


@inner
def on_entry(traffic: Traffic, edge: int, time: float) -> tuple[float, float, float]:
    """The toll for entering at `time`, infinite if closed; then the span of the closure, if any."""
    toll, since, until = traffic.roads[edge].toll, time, time
    at = traffic.roads[edge].first_effect
    while at:
        effect = traffic.effects[at]
        holds, start, end = _span(traffic.periods, effect, time)
        if holds and effect.closes:
            toll, since, until = np.inf, min(since, start), max(until, end)
        elif holds:
            toll += effect.cost
        at = effect.next
    return toll, since, until


@inlined
def slowed(
    traffic: Traffic, edge: int, seconds: float, time: float, until: float
) -> tuple[float, float, float, float]:
    """Apply the incidents that hold from `time` through `until` to a pace.

    Returns it, their added cost (infinite if one closes the edge), and the span in which none starts or ends.
    """
    factor, delay_s, cost, start, end = 1.0, 0.0, 0.0, -np.inf, np.inf
    at = traffic.roads[edge].first_effect
    while at:
        effect = traffic.effects[at]
        holds, span_start, span_end = _span(traffic.periods, effect, time)
        start, end = max(start, span_start), min(end, span_end)
        if holds and span_end >= until:
            seconds, factor = max(seconds, effect.least_s), min(factor * effect.factor, 1e9)
            delay_s, cost = delay_s + effect.delay_s, np.inf if effect.closes else cost + effect.cost
        at = effect.next
    return seconds * factor + delay_s, cost, start, end


@inlined
def _freshness(observed_at: float, time: float) -> tuple[float, float, float]:
    """How much an observation counts at `time`, and the span in which that stays so."""
    if time < observed_at - HOLD_S:
        return 0.0, -np.inf, observed_at - HOLD_S
    if time < observed_at + HOLD_S:
        return 1.0, observed_at - HOLD_S, observed_at + HOLD_S
    if time >= observed_at + FRESH_S:
        return 0.0, observed_at + FRESH_S, np.inf
    step = np.floor((time - observed_at - HOLD_S) / FADE_STEP_S)
    start = observed_at + HOLD_S + step * FADE_STEP_S
    return 1 - (step + 0.5) / FADE_STEPS, start, start + FADE_STEP_S


@inner
def pace(
    traffic: Traffic, edge: int, free_s: float, top_mps: float, time: float
) -> tuple[float, float, float]:
    """The pace at `time` of an edge that takes `free_s` in free flow, and the span in which it holds."""
    road = traffic.roads[edge]
    share, start, end = 1.0, -np.inf, np.inf
    if road.pattern and time < LAST_S:
        slot, start = locate_slot(traffic.zone, time)
        share, end = traffic.shares[road.pattern, slot] / FREE_FLOW, start + SLOT_S
        if 0 <= start - traffic.today[0] < (len(traffic.today) - 1) * SLOT_S:
            share /= traffic.today[1 + int((start - traffic.today[0]) / SLOT_S)]
    least_s = road.length_m / top_mps
    usual_s = seconds = max(free_s / share, least_s)
    if road.observed:
        weight, span_start, span_end = _freshness(road.observed_at, time)
        seconds = max(free_s / (share + weight * (road.observed - share)), least_s)
        start, end = max(start, span_start), min(end, span_end)
    if road.first_effect:
        # A slowing that the fleet observed includes the incident, so the two do not multiply.
        slowed_s, _, span_start, span_end = slowed(traffic, edge, min(seconds, usual_s), time, time)
        seconds = max(seconds, slowed_s)
        start, end = max(start, span_start), min(end, span_end)
    return seconds, start, end


@inner
def table_row(traffic: Traffic, edge: int, time: float) -> tuple[float, float, float]:
    """The free-flow time for an entry at `time`, and the span in which it holds."""
    if not traffic.roads[edge].has_table or time >= LAST_S:
        return traffic.roads[edge].free_s, -np.inf, np.inf
    tables = traffic.tables
    slot, began = locate_slot(traffic.zone, time - _ROW_OVERHANG_S)
    began += _ROW_OVERHANG_S
    midnight = began - slot % (SLOTS // 7) * SLOT_S
    row, start = signed(tables.first_row[edge]), began
    while midnight + tables.until_s[row] <= time and row + 1 < tables.first_row[edge + 1]:
        row, start = row + 1, max(began, midnight + tables.until_s[row])
    return tables.duration_s[row], start, min(began + SLOT_S, midnight + tables.until_s[row])


@inlined
def travel_s(traffic: Traffic, edge: int, part: float, top_mps: float, entry: float) -> float:
    """How long a `part` of an edge takes when begun at `entry`."""
    road = traffic.roads[edge]
    free_s = table_row(traffic, edge, entry)[0] if road.has_table else road.free_s
    if not (road.pattern or road.first_effect or road.observed):
        return part * max(free_s, road.length_m / top_mps)
    time = entry
    while True:
        seconds, _, end = pace(traffic, edge, free_s, top_mps, time)
        if part * seconds <= end - time:
            return time - entry + part * seconds
        part, time = part - (end - time) / seconds, end


@inner
def latest_entry(
    traffic: Traffic, edge: int, part: float, top_mps: float, exit_by: float, enter_by: float
) -> float:
    """The last time up to `enter_by` at which a `part` of an edge can be begun and end by `exit_by`."""
    while True:
        free_s, row_start, _ = table_row(traffic, edge, enter_by)
        time, left = exit_by, part
        while True:
            seconds, start, _ = pace(traffic, edge, free_s, top_mps, time - 1e-5)
            if left * seconds <= time - start or time < 0:
                break
            left, time = left - (time - start) / seconds, start
        entry = min(time - left * seconds, enter_by)
        if entry >= row_start or entry < 0:
            return entry
        enter_by = row_start - INSTANT_S


@kernel(_nrt=False)
def each_edge(traffic: Traffic, edges: U32, time: float, seconds: F64, tolls: F64) -> None:
    """Each edge's pace and toll at `time`."""
    for index in range(len(edges)):
        edge = signed(edges[index])
        seconds[index] = pace(traffic, edge, table_row(traffic, edge, time)[0], np.inf, time)[0]
        tolls[index] = on_entry(traffic, edge, time)[0]
