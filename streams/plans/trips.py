"""From a plan's routes to calls, and from calls to trips."""

from collections.abc import Sequence
from math import inf

from schemas.base import Point, to_time
from schemas.errors import InputError
from schemas.limits import MAX_ID_CHARS, MAX_SERVICE_S, MAX_TRIP_STOPS
from schemas.messages.trips import Stop
from schemas.problems.vrp_plan import Route, Visit, seconds
from schemas.problems.vrp_resolved import Scenario, Shift, Task
from streams.plans.state import Call, Draft


def point_of(scenario: Scenario, site: int | None) -> Point:
    assert site is not None
    return Point.parse({"lat": scenario.sites[site].lat, "lon": scenario.sites[site].lon})


def end_call(scenario: Scenario, shift: Shift) -> list[Call]:
    """The way home, if the vehicle has one."""
    if shift.end is None:
        return []
    name = str(shift.depot.id) if shift.depot and shift.depot.site == shift.end else "end"
    return [
        Call(
            kind="end",
            id=name,
            due=None if shift.due == inf else shift.due,
            **dict(point_of(scenario, shift.end)),
        )
    ]


def draft_of(scenario: Scenario, route: Route) -> Draft:
    """Raises InputError for a route that is not of this scenario."""
    if str(route.vehicle) not in scenario.vehicle_index:
        raise InputError(f"routes: the problem has no vehicle {route.vehicle!r}")
    if not route.visits or len(route.visits) > MAX_TRIP_STOPS:
        raise InputError(f"routes: vehicle {route.vehicle!r} must have 1 to {MAX_TRIP_STOPS} visits")
    shift = scenario.vehicles[scenario.vehicle_index[str(route.vehicle)]]
    calls = [_call(scenario, shift, visit) for visit in route.visits if visit.kind != "start"]
    origin = Point.parse({"lat": route.visits[0].lat, "lon": route.visits[0].lon}, "routes")
    return Draft(calls=calls, depart_at=seconds(route.depart_at), origin=origin)


def _task(scenario: Scenario, shift: Shift, visit: Visit) -> Task:
    name = str(visit.id)
    if visit.kind == "end":
        return Task("end" if visit.id is None else name, shift.end, ((0, shift.due),), 0)
    if visit.kind == "reload":  # it may have to wait for the release of its goods
        return Task(
            name, None, ((seconds(visit.depart_at) - visit.service_s if visit.wait_s else 0, inf),), 0
        )
    if visit.kind == "break":
        return next((rest for rest in shift.breaks if str(rest.id) == name), Task(name, None, ((0, inf),), 0))
    if name not in scenario.order_index:
        raise InputError(f"routes: the problem has no order {visit.id!r}")
    order = scenario.orders[scenario.order_index[name]]
    return (order.pickup if visit.kind == "pickup" else order.call) or Task(name, None, ((0, inf),), 0)


def _call(scenario: Scenario, shift: Shift, visit: Visit) -> Call:
    task, arrival = _task(scenario, shift, visit), seconds(visit.arrive_at)
    ready, due = next(
        (window for window in task.windows if arrival + visit.wait_s <= window[1] + 1), task.windows[-1]
    )
    order = scenario.orders[scenario.order_index[str(visit.id)]] if visit.kind == "delivery" else None
    fields = visit.model_dump(include={"kind", "lat", "lon", "service_s", "distance_m", "driving_s"})
    fields |= {"id": str(task.id), "ready": ready or None, "due": None if due == inf else due, "eta": arrival}
    # An order with no quantity at all is taken for a parcel, which only the van that holds it can deliver.
    fields["brings_goods"] = order is not None and (any(order.quantity) or not any(order.collect))
    return Call.parse(fields, "routes")


def stops_of(calls: Sequence[Call]) -> list[Stop]:
    """A stop's id is its order's or depot's; `pickup-` or `break-` comes before the others'."""
    return [
        Stop(
            lat=call.lat,
            lon=call.lon,
            id=(f"{call.kind}-{call.id}" if call.kind in ("pickup", "break") else call.id)[:MAX_ID_CHARS],
            ready=None if call.ready is None else to_time(call.ready),
            due=None if call.due is None else to_time(call.due),
            service_s=min(call.service_s, MAX_SERVICE_S),
        )
        for call in calls
    ]
