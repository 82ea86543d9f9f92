"""What became of an order, judged from all its events. No I/O.

Events come from the plan and from several vehicles, and may be late. So the judgement goes by their attempts,
sequence numbers and times, and by the order of their arrival only where those do not decide.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any, Protocol

from schemas.messages.plan_view import OrderStatus

_OUTCOMES = ("delivered", "failed", "skipped")
_AT_THE_DOOR = (None, "delivery")
_BACK_IN_THE_VAN = timedelta(minutes=3)  # after the driver's report
_TIMINGS = ("arrived_at", "late_s", "plan_error_s", "eta_error_s", "service_s")


class Event(Protocol):
    """A row of `events`. A plan's updates add the kinds `added`, `retried`, `taken_back`, `unassigned`."""

    time: datetime
    kind: str
    source: str | None
    vehicle_id: str | None
    to_vehicle_id: str | None
    stop_id: str | None
    stop_kind: str | None
    sequence: int | None
    attempt: int
    reason: str | None
    ready: datetime | None
    due: datetime | None
    eta: datetime | None
    arrived_at: datetime | None
    service_s: float | None


def summarise(events: Sequence[Event], plan_ended: bool) -> dict[str, Any]:
    """An order's row, without its key. `events` are in order of arrival."""
    outcomes = _standing_outcomes(events)
    status, deciding = _status(events, outcomes, plan_ended)
    door = [event for event in events if event.stop_id and event.stop_kind in _AT_THE_DOOR]
    plans = sorted((event for event in door if event.kind == "planned"), key=lambda event: event.time)
    served = deciding if status in ("delivered", "failed") else None
    window = served if served and served.due else _latest(plans)
    row: dict[str, Any] = {
        "status": status,
        "vehicle_id": served.vehicle_id if served else _carrier(events),
        "reason": deciding and (deciding.reason or ("skipped" if deciding.kind == "skipped" else None)),
        "attempts": len({outcome.attempt for outcome in outcomes}),
        "ready": window and window.ready,
        "due": window and window.due,
        "planned_at": plans[0].eta if plans else None,
        "ended_at": deciding.time if deciding and status != "unassigned" else None,
        "planned_service_s": next((event.service_s for event in door if event.service_s is not None), None),
    }
    return row | (_timings(row, served, door) if served else dict.fromkeys(_TIMINGS))


def _latest(events: Iterable[Event]) -> Event | None:
    return max(reversed(list(events)), key=lambda event: event.time, default=None)


def _standing_outcomes(events: Sequence[Event]) -> list[Event]:
    """Of each visit's outcomes, the one that no correction replaced. A pickup counts only if it failed."""
    by_visit = {
        (event.vehicle_id, event.stop_id, event.attempt): event
        for event in sorted(events, key=lambda event: event.sequence or 0)
        if event.kind in _OUTCOMES
    }
    standing = (e for e in by_visit.values() if e.kind != "delivered" or e.stop_kind in _AT_THE_DOOR)
    return sorted(standing, key=lambda event: (event.attempt, event.time))


def _status(
    events: Sequence[Event], outcomes: Sequence[Event], plan_ended: bool
) -> tuple[OrderStatus, Event | None]:
    """With the event that decides it."""
    if delivered := next((outcome for outcome in outcomes if outcome.kind == "delivered"), None):
        return "delivered", delivered
    wish = _latest(event for event in events if event.kind in ("cancelled", "added"))
    if wish and wish.kind == "cancelled":
        return "cancelled", wish
    if outcomes and (plan_ended or not _is_tried_again(events, outcomes[-1])):
        return "failed", outcomes[-1]
    if _carrier(events):
        return "open", None
    return "unassigned", _latest(event for event in events if event.kind == "unassigned")


def _is_tried_again(events: Sequence[Event], failure: Event) -> bool:
    verdicts = [event.kind for event in events if event.kind in ("retried", "taken_back")]
    if verdicts[-1:] == ["taken_back"]:
        return False
    return verdicts.count("retried") >= failure.attempt or any(
        event.attempt > failure.attempt for event in events
    )


def _carrier(events: Sequence[Event]) -> str | None:
    """The vehicle that was last given the order. Of two events at one time, `planned` is the later."""
    moves = sorted(
        (event for event in events if event.kind in ("planned", "reassigned")),
        key=lambda event: (event.time, event.kind == "planned"),
    )
    if not moves:
        return None
    return moves[-1].vehicle_id if moves[-1].kind == "planned" else moves[-1].to_vehicle_id


def _timings(row: dict[str, Any], served: Event, door: Sequence[Event]) -> dict[str, Any]:
    """Of the visit that ended the order. With no known arrival, lateness goes by the outcome's time."""
    visit = [
        event
        for event in door
        if (event.vehicle_id, event.attempt) == (served.vehicle_id, served.attempt)
        and event.kind in ("arrived", "departed", *_OUTCOMES)
    ]
    times = {event.kind: event.time for event in visit}
    arrived_at = served.arrived_at or times.get("arrived")
    left_at = times.get("departed")
    if served.source == "driver" and (left_at is None or left_at > served.time + _BACK_IN_THE_VAN):
        left_at = served.time  # it stayed on for a break or a neighbour
    service_s = _seconds(arrived_at and max(arrived_at, row["ready"] or arrived_at), left_at)
    return {
        "arrived_at": arrived_at,
        "late_s": max(_seconds(row["due"], arrived_at or served.time) or 0, 0),
        "plan_error_s": _seconds(row["planned_at"], arrived_at) if served.attempt == 1 else None,
        "eta_error_s": _seconds(next((event.eta for event in visit if event.eta), None), arrived_at),
        "service_s": service_s if served.kind == "delivered" and (service_s or 0) > 0 else None,
    }


def _seconds(start: datetime | None, end: datetime | None) -> float | None:
    return (end - start).total_seconds() if start and end else None
