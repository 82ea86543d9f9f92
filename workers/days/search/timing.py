"""Time windows in constant time for each insertion, by the concatenation of Vidal et al. (2013).

A span sums up consecutive stops: their least duration, their time warp (how far the clock must be turned back
to keep every window), and the earliest and latest start that achieve both.
"""

from graphstore.jit import inlined, inner
from workers.days.search.schedule import COST, OVERTIME, Schedule, added_busy_s
from workers.days.week import Week

Span = tuple[float, float, float, float]

_UP_TO, _FROM = 0, 1


@inner
def _join(first: Span, driving_s: float, second: Span) -> Span:
    duration, warp, earliest, latest = first
    reach = duration - warp + driving_s
    wait, late = max(second[2] - reach - latest, 0.0), max(earliest + reach - second[3], 0.0)
    return (
        duration + driving_s + wait + second[0],
        warp + late + second[1],
        max(second[2] - reach, earliest) - wait,
        min(second[3] - reach, latest) + late,
    )


@inlined
def _visit(week: Week, customer: int) -> Span:
    record = week.customers[customer]
    return record["service_s"], 0.0, record["ready"], record["due"]


@inlined
def _stored(week: Week, schedule: Schedule, route: int, node: int, side: int) -> Span:
    shift = week.shifts[route]
    if node >= len(week.customers):
        return 0.0, 0.0, shift["ready"], shift["latest_start"] if side == _UP_TO else shift["due"]
    span = schedule.spans[shift["day"], node, side]
    return span[0], span[1], span[2], span[3]


@inner
def _excess(whole: Span, busy_s: float, max_duration_s: float) -> tuple[float, float]:
    """A route's waiting and overtime."""
    return whole[0] - busy_s, whole[1] + max(whole[0] - whole[1] - max_duration_s, 0.0)


@inner
def _store_spans(week: Week, schedule: Schedule, route: int) -> Span:
    """Returns the span of the whole route."""
    shift, stops, size = week.shifts[route], schedule.stops[route], schedule.routes[route]["size"]
    driving_s, spans = week.driving_s[shift["time_layer"]], schedule.spans[shift["day"]]
    head, tail = (0.0, 0.0, shift["ready"], shift["latest_start"]), (0.0, 0.0, shift["ready"], shift["due"])
    end = tail
    for step in range(size):
        early, late = stops[step + 1], stops[size - step]
        head = _join(head, driving_s[stops[step], early], _visit(week, early))
        tail = _join(_visit(week, late), driving_s[late, stops[size - step + 1]], tail)
        for part in range(4):
            spans[early, _UP_TO, part], spans[late, _FROM, part] = head[part], tail[part]
    return _join(head, driving_s[stops[size], stops[size + 1]], end)


@inlined
def retime(week: Week, schedule: Schedule, route: int) -> None:
    """Bring a route's times, and the totals, up to date after edits."""
    shift, state = week.shifts[route], schedule.routes[route]
    if state["timed"] or not week.has_durations:
        return
    whole = (state["busy_s"], 0.0, 0.0, 0.0)
    if week.has_windows and state["size"]:
        whole = _store_spans(week, schedule, route)
    waiting_s, overtime_s = _excess(whole, state["busy_s"], shift["max_duration_s"])
    schedule.totals[COST] += shift["waiting_cost"] * (waiting_s - state["waiting_s"])
    schedule.totals[OVERTIME] += overtime_s - state["overtime_s"]
    state["waiting_s"], state["overtime_s"], state["timed"] = waiting_s, overtime_s, 1


@inlined
def time_price(
    week: Week, schedule: Schedule, route: int, before: int, customer: int, after: int, penalty: float
) -> float:
    """What an insertion adds in waiting, and in overtime at `penalty` a second."""
    shift, state = week.shifts[route], schedule.routes[route]
    busy_s = state["busy_s"] + added_busy_s(week, route, before, customer, after, state["size"] == 0)
    whole = (busy_s, 0.0, 0.0, 0.0)
    if week.has_windows:
        driving_s = week.driving_s[shift["time_layer"]]
        head, tail = (
            _stored(week, schedule, route, before, _UP_TO),
            _stored(week, schedule, route, after, _FROM),
        )
        head = _join(head, driving_s[before, customer], _visit(week, customer))
        whole = _join(head, driving_s[customer, after], tail)
    waiting_s, overtime_s = _excess(whole, busy_s, shift["max_duration_s"])
    return float(
        shift["waiting_cost"] * (waiting_s - state["waiting_s"])
        + penalty * (overtime_s - state["overtime_s"])
    )
