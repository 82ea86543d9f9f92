"""The messages on `fleet.stop-events` that a vehicle's owner sends."""

from typing import Any

from schemas.base import SCHEMA_VERSION, to_time
from schemas.messages.stops import EventKind, Source, StopEvent, event_id_of
from streams.vehicles.stops.state import StopState
from streams.vehicles.trips.active_trip import Vehicle
from streams.vehicles.trips.output import Announcement, optional_time


def stop_event(
    vehicle: Vehicle, state: StopState, kind: EventKind, source: Source, time: float, **more: Any
) -> Announcement:
    """Its id follows from what it says, so it is the same if the input is taken in again after a crash."""
    attempt = (
        (state.plan_id, state.attempt) if state.plan_id and state.order_id else (state.trip_id, state.index)
    )
    if kind not in ("planned", "cancelled"):
        vehicle.sequence += 1
        more["sequence"] = vehicle.sequence
    fields = {
        "schema_version": SCHEMA_VERSION,
        "event_id": event_id_of(
            vehicle.vehicle_id,
            state.stop_id,
            *attempt,
            round(state.since),
            kind,
            more.get("report_id") or (round(time) if kind in ("arrived", "departed") else None),
        ),
        "vehicle_id": vehicle.vehicle_id,
        "trip_id": state.trip_id,
        "stop_id": state.stop_id,
        "plan_id": state.plan_id,
        "order_id": state.order_id,
        "time": to_time(time),
        "kind": kind,
        "source": source,
        "stop_kind": state.kind,
        "attempt": state.attempt,
        "lat": state.lat,
        "lon": state.lon,
        "ready": optional_time(state.ready),
        "due": optional_time(state.due),
        "service_s": state.service_s,
        "arrived_at": None if kind == "arrived" else optional_time(state.arrived_at),
    }
    return Announcement.of(StopEvent, fields | more)
