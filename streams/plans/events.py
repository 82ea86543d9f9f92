"""The messages on `fleet.stop-events` that a plan sends: `planned`, `reassigned` and `cancelled`."""

from typing import Any

from schemas.base import to_time
from schemas.messages.stops import EventKind, StopEvent, event_id_of
from schemas.messages.trips import Stop
from streams.plans.state import PlanState, TripCall


def stop_event(
    state: PlanState, vehicle: str, call: TripCall, kind: EventKind, now: float, **more: Any
) -> StopEvent:
    """An event of a call on the vehicle's current trip."""
    trip_id = state.runs[vehicle].trip_id
    return StopEvent(
        event_id=event_id_of(
            state.plan_id, round(state.dispatched_at), trip_id, call.stop_index, call.id, kind
        ),
        vehicle_id=vehicle,
        trip_id=trip_id,
        stop_id=call.stop_id,
        plan_id=state.plan_id,
        order_id=call.id if call.for_order else None,
        time=to_time(now),
        kind=kind,
        source="dispatcher" if kind == "cancelled" else "planner",
        stop_kind=call.stop_kind,
        attempt=call.attempt,
        lat=call.lat,
        lon=call.lon,
        ready=None if call.ready is None else to_time(call.ready),
        due=None if call.due is None else to_time(call.due),
        service_s=call.service_s,
        **more,
    )


def planned(state: PlanState, vehicle: str, call: TripCall, stop: Stop, now: float) -> StopEvent:
    """The event of a call that is new to its vehicle."""
    eta = None if call.eta is None else to_time(call.eta)
    drive = {"distance_m": call.distance_m, "driving_s": call.driving_s}
    return stop_event(state, vehicle, call, "planned", now, eta=eta, details=stop.details, **drive)
