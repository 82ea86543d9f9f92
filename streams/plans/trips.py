"""From a plan's routes to calls, and from calls to trips."""

from collections.abc import Mapping, Sequence
from math import inf

from schemas.base import Point, to_time
from schemas.errors import InputError
from schemas.limits import MAX_SERVICE_S, MAX_TEXT_CHARS, MAX_TRIP_STOPS
from schemas.messages.trips import Stop
from schemas.problems.vrp import Order, Site, VrpProblem
from schemas.problems.vrp_plan import Route, Visit, seconds
from schemas.problems.vrp_resolved import Scenario, Shift, Task
from schemas.problems.vrp_values import MAX_DETAILS
from streams.plans.state import Run, TripCall, TripDraft
from streams.vehicles.reader import Position

_MOVING_MPS = 1.0


def whereabouts(run: Run, position: Position | None, now: float) -> Site:
    """The last fix, unless the vehicle is still at a stop or has sent none since."""
    if position is None or run.set_off_at is None or position.time <= run.free_at or now <= run.free_at:
        return Site(lat=run.place.lat, lon=run.place.lon)
    moving = (position.speed_mps or 0) > _MOVING_MPS
    return Site(lat=position.lat, lon=position.lon, heading_deg=position.heading_deg if moving else None)


def orders_by_id(problem: VrpProblem) -> dict[str, Order]:
    """An order with no id is named by its position, from 1."""
    return {str(n if order.id is None else order.id): order for n, order in enumerate(problem.orders, 1)}


def with_positions(problem: VrpProblem, routes: Sequence[Route]) -> list[Order]:
    """The orders, with the position that a plan has found for each that gave only an address."""
    orders = orders_by_id(problem)
    for visit in (visit for route in routes for visit in route.visits):
        order, place = orders.get(str(visit.id)), {"lat": visit.lat, "lon": visit.lon}
        if order and visit.kind == "delivery" and not order.has_position:
            orders[str(visit.id)] = order.model_copy(update=place)
        elif order and visit.kind == "pickup" and order.pickup and not order.pickup.has_position:
            orders[str(visit.id)] = order.model_copy(update={"pickup": order.pickup.model_copy(update=place)})
    return list(orders.values())


def details_of(order: Order) -> dict[str, str] | None:
    """What the driver is told of an order."""
    own = {"address": order.address, "description": order.description}
    details = order.details | {name: text for name, text in own.items() if text and name not in order.details}
    return dict(list(details.items())[:MAX_DETAILS]) or None


def point_of(scenario: Scenario, site: int | None) -> Point:
    assert site is not None
    return Point.parse({"lat": scenario.sites[site].lat, "lon": scenario.sites[site].lon})


def end_call(scenario: Scenario, shift: Shift) -> list[TripCall]:
    """The way home, if the vehicle has one."""
    if shift.end is None:
        return []
    name = str(shift.depot.id) if shift.depot and shift.depot.site == shift.end else "end"
    return [
        TripCall(
            kind="end",
            id=name,
            due=None if shift.due == inf else shift.due,
            **dict(point_of(scenario, shift.end)),
        )
    ]


def draft_of(scenario: Scenario, route: Route) -> TripDraft:
    """Raises InputError for a route that is not of this scenario."""
    if str(route.vehicle) not in scenario.vehicle_index:
        raise InputError(f"routes: the problem has no vehicle {route.vehicle!r}")
    if not route.visits or len(route.visits) > MAX_TRIP_STOPS:
        raise InputError(f"routes: vehicle {route.vehicle!r} must have 1 to {MAX_TRIP_STOPS} visits")
    shift = scenario.vehicles[scenario.vehicle_index[str(route.vehicle)]]
    calls = [_call(scenario, shift, visit) for visit in route.visits if visit.kind != "start"]
    origin = Point.parse({"lat": route.visits[0].lat, "lon": route.visits[0].lon}, "routes")
    return TripDraft(calls=calls, depart_at=seconds(route.depart_at), origin=origin)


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


def _call(scenario: Scenario, shift: Shift, visit: Visit) -> TripCall:
    task, arrival = _task(scenario, shift, visit), seconds(visit.arrive_at)
    ready, due = next(
        (window for window in task.windows if arrival + visit.wait_s <= window[1] + 1), task.windows[-1]
    )
    order = scenario.orders[scenario.order_index[str(visit.id)]] if visit.kind == "delivery" else None
    fields = visit.model_dump(include={"kind", "lat", "lon", "service_s", "distance_m", "driving_s"})
    fields |= {"id": str(task.id), "ready": ready or None, "due": None if due == inf else due, "eta": arrival}
    # An order with no quantity at all is taken for a parcel, which only the van that holds it can deliver.
    fields["brings_goods"] = order is not None and (any(order.quantity) or not any(order.collect))
    return TripCall.parse(fields, "routes")


def stops_of(calls: Sequence[TripCall], orders: Mapping[str, Order]) -> list[Stop]:
    """A trip's stops. It notes each call's stop on it: the pickups from one broken vehicle share one."""
    groups: list[list[TripCall]] = []
    for call in calls:
        first = groups[-1][0] if groups else None
        if (
            first
            and first.is_transfer
            and call.is_transfer
            and (first.lat, first.lon) == (call.lat, call.lon)
        ):
            call.joins = first.id, first.attempt
        else:
            call.joins = None
            groups.append([])
        call.stop_index = len(groups) - 1
        groups[-1].append(call)
    return [_stop(group, orders) for group in groups]


def _stop(calls: Sequence[TripCall], orders: Mapping[str, Order]) -> Stop:
    call = calls[0]
    stop = Stop(
        lat=call.lat,
        lon=call.lon,
        id=call.stop_id,
        ready=None if call.ready is None else to_time(call.ready),
        due=None if call.due is None else to_time(call.due),
        service_s=min(sum(each.service_s for each in calls), MAX_SERVICE_S),
        kind=call.stop_kind,
    )
    if call.for_order:
        order = orders[call.id]
        stop.order_id, stop.attempt, stop.details = call.id, call.attempt, details_of(order)
        stop.kerb_side = (order.pickup if call.kind == "pickup" and order.pickup else order).kerb_side or None
        if call.is_transfer:
            stop.details, stop.kerb_side = (
                {"orders": ", ".join(each.id for each in calls)[:MAX_TEXT_CHARS]},
                None,
            )
        elif call.kind == "pickup" and stop.details:  # the order's own address is where it goes
            stop.details.pop("address", None)
            stop.details |= {"address": order.pickup.address} if order.pickup and order.pickup.address else {}
    return stop
