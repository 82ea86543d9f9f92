"""Turns a `VrpProblem` into a `Scenario`, refusing what contradicts itself."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

from schemas.errors import InputError
from schemas.limits import MAX_VEHICLES
from schemas.problems.vrp import Call, Order, Site, Vehicle, VrpProblem
from schemas.problems.vrp_calendar import Calendar, is_overnight
from schemas.problems.vrp_measures import as_load, measures_of
from schemas.problems.vrp_resolved import (
    Done,
    Itinerary,
    Load,
    Pause,
    RestRule,
    Scenario,
    Shift,
    Shipment,
    Space,
    Task,
)
from schemas.problems.vrp_rules import Break, Rest
from schemas.problems.vrp_values import Key, Moment


def space_of(problem: VrpProblem) -> Space:
    """Where travel times come from."""
    if problem.matrices:
        return "matrix"
    vehicle_sites = (site for vehicle in problem.vehicles for site in (vehicle.start, vehicle.end) if site)
    sites: list[Site] = [*problem.depots, *problem.orders, *vehicle_sites]
    return "plane" if any(site.x is not None for site in sites) else "roads"


def resolve(problem: VrpProblem, now: float = 0, zone: dt.tzinfo = dt.UTC) -> Scenario:
    """`now` and the map's time `zone` place times like 08:30. Raises InputError."""
    return _Resolver(problem, now, zone).scenario()


def _refuse_repeats(ids: Iterable[Key], what: str) -> None:
    for name, count in Counter(map(str, ids)).most_common(1):
        if count > 1:
            raise InputError(f"{count} {what} have the id {name!r}")


def _rest_rule(rest: Rest | None) -> RestRule | None:
    if rest is None:
        return None
    return RestRule(rest.after_driving_s or inf, rest.after_work_s or inf, rest.duration_s)


class _Resolver:
    def __init__(self, problem: VrpProblem, now: float, zone: dt.tzinfo) -> None:
        self._problem = problem
        self._zone = zone
        self._space = space_of(problem)
        self._calendar = Calendar(problem, self._space == "roads", now, zone)
        self._dimensions = measures_of(problem)
        self._load = partial(as_load, self._dimensions)
        self._sites: dict[tuple[float | None, ...], int] = {}
        self._rows = min((matrix.size for matrix in problem.matrices.values()), default=0)
        default_weight = 1.0 if self._space == "plane" else 0.0
        self._weight = default_weight if problem.length_weight is None else problem.length_weight
        self._depots = {
            str(depot.id): Task(
                depot.id,
                self._site(depot, f"depots[{n}]"),
                (self._calendar.window(depot.ready, depot.due, f"depots[{n}]"),),
                depot.reload_s,
            )
            for n, depot in enumerate(problem.depots)
        }

    def scenario(self) -> Scenario:
        problem = self._problem
        _refuse_repeats((depot.id for depot in problem.depots), "depots")
        self._check_rules()
        fleet = self._fleet()
        by_id = {str(vehicle.id): index for index, vehicle in enumerate(fleet)}
        orders = tuple(self._order(order, n, by_id) for n, order in enumerate(problem.orders))
        _refuse_repeats([*(order.id for order in orders), *self._depots], "orders or depots")
        sites: list[dict[str, Any]] = [dict(zip(Site.model_fields, key, strict=True)) for key in self._sites]
        scenario = Scenario(
            space=self._space,
            sites=tuple(Site.model_construct(**fields) for fields in sites),
            dimensions=self._dimensions,
            orders=orders,
            vehicles=_bound_starts(fleet, orders),
            length_weight=self._weight,
            zone=self._zone,
            date=self._calendar.date,
            origin=self._calendar.origin,
            warm_start=(),
            change_cost=problem.change_cost,
            allow_late=problem.allow_late,
            balance=problem.balance,
            margin_s=problem.margin_s,
            on_time_chance=problem.on_time_chance,
        )
        return replace(scenario, warm_start=self._warm_start(scenario))

    def _check_rules(self) -> None:
        problem = self._problem
        if problem.on_time_chance is not None and self._space != "roads":
            raise InputError("on_time_chance needs the travel-time ranges of a road network; give margin_s")
        goods = [*self._dimensions, *problem.products]
        for name in problem.max_on_board_s.keys() - goods:
            raise InputError(f"max_on_board_s: {name!r} is not one of {', '.join(goods)}")

    def _warm_start(self, scenario: Scenario) -> tuple[Itinerary, ...]:
        tours = []
        for n, tour in enumerate(self._problem.warm_start):
            depart_at = None if tour.depart_at is None else self._calendar.seconds(tour.depart_at, 0)
            try:
                tours.append(scenario.itinerary(tour.vehicle, tour.stops, depart_at))
            except InputError as error:
                raise InputError(f"warm_start[{n}]: {error}") from None
        _refuse_repeats((tour.vehicle for tour in self._problem.warm_start), "routes of warm_start")
        served = (step.item for tour in tours for step in tour.steps if step.kind == "delivery")
        _refuse_repeats((scenario.orders[order].id for order in served), "stops of warm_start")
        return tuple(tours)

    def _site(self, site: Site, place: str) -> int:
        if self._space == "matrix" and (site.index is None or site.index >= self._rows):
            raise InputError(f"{place}: give an index below {self._rows}, the size of the matrix")
        if self._space == "plane" and site.x is None:
            raise InputError(f"{place}: give x and y, as other places do")
        if self._space == "roads" and site.lat is None:
            raise InputError(f"{place}: give lat and lon, or give the problem a matrix")
        key = (site.lat, site.lon, site.x, site.y, site.index, site.heading_deg, site.kerb_side)
        return self._sites.setdefault(key, len(self._sites))

    def _task(self, key: Key, call: Call, extra_s: float, place: str) -> Task:
        setup_s = self._problem.setup_s if call.setup_s is None else call.setup_s
        setups, services = call.setup_s_by_type, call.service_s_by_type
        by_type = tuple(
            (name, setups.get(name, setup_s), services.get(name, call.service_s) + extra_s)
            for name in setups | services
        )
        site = self._site(call, place) if call.has_position else None
        return Task(
            key, site, self._calendar.windows(call, place), call.service_s + extra_s, setup_s, by_type
        )

    def _max_on_board_s(self, order: Order, quantity: Load) -> float:
        if order.max_on_board_s is not None:
            return order.max_on_board_s
        goods = (*zip(self._dimensions, quantity, strict=True), *order.products.items())
        return min(self._problem.max_on_board_s.get(name, inf) if amount else inf for name, amount in goods)

    def _order(self, order: Order, position: int, vehicles: dict[str, int]) -> Shipment:
        place, key = f"orders[{position}]", position + 1 if order.id is None else order.id
        quantity = self._load(order.quantity, f"{place}.quantity")
        collect = self._load(order.collect, f"{place}.collect")
        handling_s = self._problem.unload_s_per_unit * (
            quantity[0] + collect[0] + sum(order.products.values())
        )
        for name, units in order.products.items():
            product = self._problem.products.get(name)
            if product is None:
                raise InputError(f"{place}.products: {name!r} is not among the problem's products")
            size = self._load(product.size, f"products.{name}.size")
            quantity = tuple(have + units * each for have, each in zip(quantity, size, strict=True))
            handling_s += units * product.unload_s
        if order.vehicle is not None and str(order.vehicle) not in vehicles:
            raise InputError(f"{place}.vehicle: there is no vehicle {order.vehicle!r}")
        if order.pickup and (any(collect) or order.release is not None):
            raise InputError(f"{place}: an order with a pickup takes neither collect nor release")
        if order.on_board and (order.pickup or order.vehicle is None):
            raise InputError(f"{place}: an order that is on_board needs a vehicle, and has no pickup")
        if order.max_on_board_s is not None and any(collect) and not any(quantity):
            raise InputError(f"{place}.max_on_board_s is for deliveries; give this order a pickup instead")
        if order.loaded_at is not None and not order.on_board:
            raise InputError(f"{place}.loaded_at: only an order that is on_board has been loaded")
        return Shipment(
            id=key,
            call=self._task(key, order, handling_s, place),
            pickup=self._task(key, order.pickup, 0, f"{place}.pickup") if order.pickup else None,
            quantity=quantity,
            collect=collect,
            release=self._calendar.seconds(order.release, 0),
            skills=frozenset(order.skills),
            priority=order.priority,
            skip_cost=order.skip_cost,
            vehicle=None if order.vehicle is None else vehicles[str(order.vehicle)],
            on_board=order.on_board,
            max_on_board_s=self._max_on_board_s(order, quantity),
            loaded_at=None if order.loaded_at is None else self._calendar.seconds(order.loaded_at, 0),
            margin_s=self._problem.margin_s or 0.0,
            address=order.pickup.address if order.pickup and not order.pickup.has_position else order.address,
            details=order.details,
        )

    def _fleet(self) -> list[Shift]:
        if (total := sum(vehicle.count for vehicle in self._problem.vehicles)) > MAX_VEHICLES:
            raise InputError(f"vehicles: the fleet has {total}; the limit is {MAX_VEHICLES}")
        fleet: list[Shift] = []
        for position, vehicle in enumerate(self._problem.vehicles):
            shift = self._shift(vehicle, f"vehicles[{position}]")
            for n in range(1, vehicle.count + 1):
                named = vehicle.id if vehicle.count == 1 else f"{vehicle.id}-{n}"
                fleet.append(
                    replace(shift, id=len(fleet) + 1 if vehicle.id is None or named is None else named)
                )
        _refuse_repeats((vehicle.id for vehicle in fleet), "vehicles")
        return fleet

    def _ends(self, vehicle: Vehicle, place: str) -> tuple[Task | None, int | None, int | None]:
        """The vehicle's depot, start and end."""
        if vehicle.depot is not None and str(vehicle.depot) not in self._depots:
            raise InputError(f"{place}.depot: there is no depot {vehicle.depot!r}")
        depot = (
            next(iter(self._depots.values()), None)
            if vehicle.depot is None
            else self._depots[str(vehicle.depot)]
        )
        start = (
            self._site(vehicle.start, f"{place}.start") if vehicle.start else depot.site if depot else None
        )
        end = self._site(vehicle.end, f"{place}.end") if vehicle.end else depot.site if depot else start
        if (start is None and not vehicle.open_start) or (end is None and not vehicle.open_end):
            raise InputError(f"{place}: give the problem a depot, or the vehicle a start and an end")
        if (vehicle.max_trips or 1) > 1 and depot is None:
            raise InputError(f"{place}.max_trips: reloading needs a depot")
        return depot, None if vehicle.open_start else start, None if vehicle.open_end else end

    def _hours(self, vehicle: Vehicle, opens: float, closes: float, place: str) -> tuple[float, float, float]:
        """The earliest start, latest start and latest end, given its depot's hours."""
        calendar = self._calendar
        default = calendar.seconds(self._problem.depart_at, opens or calendar.start)
        ready, due = calendar.window(vehicle.ready, vehicle.due, place)
        ready = max(default if vehicle.ready is None else ready, opens)
        latest_start = ready if vehicle.under_way else calendar.seconds(vehicle.latest_start, inf)
        if min(due, closes, latest_start) < ready:
            raise InputError(f"{place}: it cannot start before its due, its latest_start or its depot's due")
        return ready, min(latest_start, due, closes), min(due, closes)

    def _pause(self, rest: Break, number: int, night_from: Moment | None, place: str) -> Pause:
        hours = Call.model_construct(ready=rest.ready, due=rest.due, windows=rest.windows)
        windows = self._calendar.windows(hours, place, night_from)
        return Pause(
            id=number if rest.id is None else rest.id,
            site=None,
            windows=windows,
            service_s=rest.duration_s,
            owed=(-inf, inf) if rest.required else (windows[0][0], windows[-1][1]),
            max_load=None if rest.max_load is None else self._load(rest.max_load, f"{place}.max_load", inf),
        )

    def _shift(self, vehicle: Vehicle, place: str) -> Shift:
        depot, start, end = self._ends(vehicle, place)
        opens = depot.ready if depot and ((vehicle.max_trips or 1) > 1 or not vehicle.start) else 0.0
        closes = (
            depot.due
            if depot and ((vehicle.max_trips or 1) > 1 or not (vehicle.end or vehicle.open_end))
            else inf
        )
        ready, latest_start, due = self._hours(vehicle, opens, closes, place)
        if vehicle.matrix is not None and vehicle.matrix not in self._problem.matrices:
            raise InputError(f"{place}.matrix: there is no matrix {vehicle.matrix!r}")
        night_from = vehicle.ready if is_overnight(vehicle.ready, vehicle.due) else None
        breaks = [
            self._pause(rest, n + 1, night_from, f"{place}.breaks[{n}]")
            for n, rest in enumerate(vehicle.breaks)
        ]
        _refuse_repeats((rest.id for rest in breaks), f"breaks of {place}")
        return Shift(
            id=0,
            vehicle_class=vehicle.vehicle_class,
            matrix=vehicle.matrix or next(iter(self._problem.matrices), None),
            capacity=self._load(vehicle.capacity, f"{place}.capacity", inf),
            skills=frozenset(vehicle.skills),
            depot=depot,
            start=start,
            end=end,
            ready=ready,
            latest_start=latest_start,
            due=due,
            max_duration_s=inf if vehicle.max_duration_s is None else vehicle.max_duration_s,
            max_distance_m=inf if vehicle.max_distance_m is None else vehicle.max_distance_m,
            max_driving_s=inf if vehicle.max_driving_s is None else vehicle.max_driving_s,
            max_stops=vehicle.max_stops,
            under_way=vehicle.under_way,
            collected=self._load(vehicle.collected, f"{place}.collected"),
            max_trips=vehicle.max_trips or 1,
            breaks=tuple(sorted(breaks, key=lambda rest: (rest.ready, rest.due))),
            fixed_cost=vehicle.fixed_cost,
            cost_per_m=self._weight if vehicle.cost_per_m is None else vehicle.cost_per_m,
            cost_per_s=1 - self._weight if vehicle.cost_per_s is None else vehicle.cost_per_s,
            cost_per_driving_s=vehicle.cost_per_driving_s,
            cost_per_service_s=vehicle.cost_per_service_s,
            type=vehicle.type,
            speed_factor=vehicle.speed_factor,
            rest=_rest_rule(vehicle.rest or self._problem.rest),
            done=Done(**dict(vehicle.done)),
        )


def _bound_starts(fleet: Sequence[Shift], orders: Sequence[Shipment]) -> tuple[Shift, ...]:
    """A vehicle with no end to its shift does not wait for the night's empty roads, only for its orders."""
    last_ready = max(
        (max(order.call.ready, order.release, order.pickup.ready if order.pickup else 0) for order in orders),
        default=0.0,
    )
    return tuple(
        replace(shift, latest_start=max(shift.ready, last_ready)) if shift.latest_start == inf else shift
        for shift in fleet
    )
