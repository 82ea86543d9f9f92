"""A plan's day as its drivers lived it, to hold against the system's report."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from fleetwire.simulator.driving.doorsteps import Visit


def last_calls(visits: Iterable[Visit], plan_id: str, now: float) -> dict[str, Visit]:
    """By order, the last call at its door that was over by `now`."""
    return {
        visit.stop.order_id: visit
        for visit in visits
        if visit.trip.plan_id == plan_id and visit.stop.kind == "delivery" and visit.stop.order_id
        if visit.left_at <= now
    }


def late_s(visit: Visit) -> float:
    """Negative when the driver came in time."""
    return visit.time - visit.stop.due.timestamp() if visit.stop.due else -float("inf")


def log_book(calls: Iterable[Visit]) -> dict[str, Any]:
    """Under the report's names."""
    calls = list(calls)
    failures = Counter(visit.failure for visit in calls if visit.failure)
    return {
        "delivered": len(calls) - failures.total(),
        "failed": failures.total(),
        "on_time": sum(not visit.failure and late_s(visit) <= 0 for visit in calls),
        "failures": dict(failures.most_common()),
    }
