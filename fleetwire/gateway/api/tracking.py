"""What a customer's tracking link shows: that order, and the vehicle only while it is on its way there."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Response
from pydantic import Field

from fleetwire.gateway.access.links import link_secret, verify_link
from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.backend import TheBackend
from schemas.base import Model, Point, Time, to_time
from schemas.messages.etas import Etas
from schemas.messages.plan_view import OrderStatus, OrderView
from streams.history.database import DatabaseDown
from streams.plans.reader import read_order
from streams.vehicles.reader import VehicleView

_FRESH_S = 600  # an older position says little of where the vehicle is
_SHOWN = {"status", "eta", "eta_p10", "eta_p90", "stops_before", "ready", "due", "ended_at"}

router = APIRouter(prefix="/v1/tracking", tags=["History"])


class Sighted(Point):
    """Where the vehicle last was."""

    time: Time


class Tracking(Model):
    """All that a customer sees. It has no names, notes or reasons, and nothing of other orders."""

    order_id: str
    status: OrderStatus
    time: Time = Field(description="Of this answer")
    time_zone: str
    eta: Time | None = None
    eta_p10: Time | None = None
    eta_p90: Time | None = None
    ready: Time | None = None
    due: Time | None = None
    stops_before: int | None = None
    at_door: bool = False
    destination: Point | None = Field(default=None, description="While the order is on a vehicle")
    vehicle: Sighted | None = Field(default=None, description="Only while this is its next stop")
    ended_at: Time | None = None


@router.get("/{link}", response_model_exclude_none=True)
async def track_order(link: str, response: Response, backend: TheBackend) -> Tracking:
    """`link` is what follows `#` in a `tracking_url`. It needs no token. An expired one gets 410."""
    plan_id, order_id = verify_link(link, await link_secret(backend.settings, backend.bus))
    now, live, recorded = backend.clock(), await read_order(backend.bus, plan_id, order_id), None
    if live is None or live.status not in ("open", "unassigned"):
        with suppress(*[DatabaseDown] * bool(live)):  # it adds only the time to what is known
            recorded = await backend.history.order(plan_id, order_id)
    if not (live or recorded):
        raise Refusal(404, "nothing is known of this order")
    fields: dict[str, Any] = {}
    for known in filter(None, (recorded, live)):
        fields |= known.model_dump(include=_SHOWN, exclude_none=True)
    if live and live.status == "open" and live.vehicle_id:
        (view,) = await backend.vehicles.vehicles([live.vehicle_id])
        fields |= approach(live, view, now)
    response.headers["Cache-Control"] = "no-store"
    return Tracking(
        order_id=order_id, time=to_time(now), time_zone=backend.live_map.network.time_zone, **fields
    )


def approach(order: OrderView, view: VehicleView, now: float) -> dict[str, Any]:
    """The vehicle is hidden before it sets off, and while any other stop comes first, a break included."""
    trip, etas = view.trip, Etas.decode(view.etas) if view.etas else None
    if trip is None or trip.plan_id != order.plan_id:
        return {}
    index = next((index for index, stop in enumerate(trip.stops) if stop.id == order.stop_id), None)
    if index is None:
        return {}
    found: dict[str, Any] = {"destination": Point(lat=trip.stops[index].lat, lon=trip.stops[index].lon)}
    if etas is None or etas.trip_id != trip.trip_id:
        return found
    pending = [stop for stop in etas.stops if stop.status == "pending" and stop.eta]
    first = min(pending, key=lambda stop: stop.eta or etas.time, default=None)
    visited = [stop for stop in etas.stops if stop.status == "visited"]
    last = max(visited, key=lambda stop: stop.eta or etas.time, default=None)
    found["at_door"] = at_door = last is not None and last.stop_index == index
    is_next = first is not None and first.stop_index == index and not order.stops_before
    has_left = trip.depart_at is None or trip.depart_at.timestamp() <= now
    if (at_door or (is_next and has_left)) and (fix := view.position) and now - fix.time < _FRESH_S:
        found["vehicle"] = Sighted(lat=fix.lat, lon=fix.lon, time=to_time(fix.time))
    return found
