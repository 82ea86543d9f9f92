"""What driver sheets say, whatever they are written as."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

from schemas.errors import InputError
from schemas.formats.vrp.writers import visit_point
from schemas.problems.vrp import Order, VrpProblem
from schemas.problems.vrp_plan import PlanTime, Route, Visit, VrpPlan, seconds
from schemas.problems.vrp_resolved import Shipment, Task
from schemas.problems.vrp_resolver import resolve

Time = dt.time | dt.datetime | float
"""Local, to the minute. It has a date only on another day than the plan's, and may be plain seconds."""

FIRST_DETAILS = ("recipient", "address", "house_number", "postcode", "city", "phone", "note")

_ACTIONS = {"start": "Start", "reload": "Reload", "break": "Break", "end": "End", "pickup": "Pick up"}
_LONG_WAIT_S = 300


@dataclass(frozen=True)
class Stop:
    """One line of a driver's day. Only calls at customers have a `number`."""

    visit: Visit
    number: int | None
    action: str
    arrive: Time
    leave: Time
    window: str = ""
    delivered: Sequence[float] = ()
    collected: Sequence[float] = ()
    details: dict[str, str] = field(default_factory=dict)
    remark: str = ""


@dataclass(frozen=True)
class Load:
    """What goes on at the depot for one trip, with the last stop's goods first."""

    title: str
    stops: list[Stop]

    @property
    def total(self) -> list[float]:
        return [
            round(sum(amounts), 6) for amounts in zip(*(stop.delivered for stop in self.stops), strict=True)
        ]


@dataclass(frozen=True)
class VehicleSheet:
    """One driver's day."""

    route: Route
    stops: list[Stop]
    loads: list[Load]


class Sheets:
    """The sheets of a plan, or of its one `vehicle`. Raises InputError if the plan is not the problem's."""

    def __init__(
        self, problem: VrpProblem, plan: VrpPlan, zone: dt.tzinfo, vehicle: str | None = None
    ) -> None:
        self.plan, self.whole, self._zone = plan, vehicle is None, zone
        first = min((seconds(route.depart_at) for route in plan.routes), default=0)
        dated = problem.model_copy(update={"date": plan.date or problem.date, "warm_start": []})
        self._scenario = scenario = resolve(dated, first, zone)
        self._orders = {
            str(shipment.id): (shipment, order)
            for shipment, order in zip(scenario.orders, problem.orders, strict=True)
        }
        self.day = (
            dt.datetime.fromtimestamp(first, zone).date() if scenario.date and plan.routes else plan.date
        )
        self.title = " ".join(
            [problem.name or "Routes", *([f"for {self.day:%A %d %B %Y}"] if self.day else [])]
        )
        self.on_plane = scenario.space == "plane"
        loaded = any(any(order.quantity) or any(order.collect) for order in scenario.orders)
        self.measures = [name.replace("_", " ") for name in scenario.dimensions] if loaded else []
        routes = [route for route in plan.routes if vehicle in (None, str(route.vehicle))]
        if vehicle is not None and not routes:
            raise InputError(f"the plan has no route for vehicle {vehicle!r}")
        self.vehicles = [self._sheet(route) for route in routes]

    def summary(self) -> tuple[list[str], list[list[object]]]:
        """A header, a row for each vehicle, and the totals."""
        header = [
            "Vehicle",
            "Leaves",
            "Ends",
            "Hours",
            "Stops",
            "Trips",
            "Distance" if self.on_plane else "km",
        ]
        counts = [self._counts(sheet) for sheet in self.vehicles]
        rows: list[list[object]] = [
            [
                sheet.route.vehicle,
                sheet.stops[0].leave,
                sheet.stops[-1].arrive,
                *(round(n, 1) for n in numbers),
            ]
            for sheet, numbers in zip(self.vehicles, counts, strict=True)
        ]
        totals = [round(sum(column), 1) for column in zip(*counts, strict=True)]
        return header + self.measures, rows + ([["Total", None, None, *totals]] if rows else [])

    def facts(self, sheet: VehicleSheet) -> str:
        """A vehicle's day in one line."""
        _, stops, trips, distance, *_ = self._counts(sheet)
        parts = [f"{self.day:%A %d %B %Y}"] if self.day else []
        parts += [
            f"{clock(sheet.stops[0].leave)} to {clock(sheet.stops[-1].arrive)}",
            _counted(stops, "stop"),
        ]
        return " · ".join([*parts, _counted(trips, "trip"), f"{distance:,.1f}" + " km" * (not self.on_plane)])

    def unassigned(self) -> tuple[list[str], list[list[object]]]:
        rows: list[list[object]] = []
        for entry in self.plan.unassigned:
            details = _details(self._order(entry.order)[1])
            rows.append([entry.order, details.get("recipient"), details.get("address"), entry.detail])
        return ["Order", "Recipient", "Address", "Why"], rows

    def _counts(self, sheet: VehicleSheet) -> list[float]:
        route, calls = sheet.route, [stop for stop in sheet.stops if stop.number]
        trips = 1 + sum(visit.kind == "reload" for visit in route.visits)
        goods = [
            sum(stop.delivered[n] for stop in calls if stop.delivered) for n in range(len(self.measures))
        ]
        return [
            route.duration_s / 3600,
            len(calls),
            trips,
            route.distance_m / (1 if self.on_plane else 1000),
            *goods,
        ]

    def _order(self, name: object) -> tuple[Shipment, Order]:
        if str(name) not in self._orders:
            raise InputError(f"the plan names order {name!r}, which the problem does not have")
        return self._orders[str(name)]

    def _time(self, time: PlanTime) -> Time:
        if self._scenario.date is None:
            return round(seconds(time), 1)
        if not 0 <= seconds(time) < 7e9:
            raise InputError(f"the plan has a time, {time}, that is not between the years 1970 and 2190")
        local = dt.datetime.fromtimestamp(seconds(time), self._zone).replace(
            second=0, microsecond=0, tzinfo=None
        )
        return local.time() if local.date() == self.day else local

    def _window(self, task: Task) -> str:
        def words(ready: float, due: float) -> str:
            if due == inf:
                return f"from {clock(self._time(ready))}" if ready else ""
            return f"{clock(self._time(ready)) + '–' if ready else 'by '}{clock(self._time(due))}"

        return ", ".join(words(*window) for window in task.windows)

    def _sheet(self, route: Route) -> VehicleSheet:
        if not route.visits:
            raise InputError(f"the route of vehicle {route.vehicle!r} has no visits")
        stops, calls = [], 0
        for visit in route.visits:
            times = self._time(visit.arrive_at), self._time(visit.depart_at)
            if visit.kind in ("delivery", "pickup"):
                stops.append(self._call(visit, calls := calls + 1, *times))
            else:
                stops.append(Stop(visit, None, _ACTIONS[visit.kind], *times, remark=_remark(visit)))
        return VehicleSheet(route, stops, list(self._loads(stops)))

    def _call(self, visit: Visit, number: int, arrive: Time, leave: Time) -> Stop:
        shipment, order = self._order(visit.id)
        details, goods = _details(order), shipment.quantity if self.measures else ()
        if visit.kind == "pickup":
            window = self._window(shipment.pickup) if shipment.pickup else ""
            # The order's own details are those of where it goes.
            details = {"address": order.pickup.address} if order.pickup and order.pickup.address else {}
            return Stop(visit, number, "Pick up", arrive, leave, window, (), goods, details, _remark(visit))
        collected = shipment.collect if any(shipment.collect) else ()
        action = "Deliver" if not collected else "Deliver and collect" if any(goods) else "Collect"
        window = self._window(shipment.call)
        return Stop(visit, number, action, arrive, leave, window, goods, collected, details, _remark(visit))

    def _loads(self, stops: list[Stop]) -> Iterator[Load]:
        depots = [n for n, stop in enumerate(stops) if stop.visit.kind in ("start", "reload")]
        for trip, (first, end) in enumerate(zip(depots, [*depots[1:], len(stops)], strict=False), 1):
            loaded = [
                stop
                for stop in reversed(stops[first:end])
                if stop.action.startswith("Deliver") and not self._order(stop.visit.id)[0].pickup
            ]
            if loaded:
                which = f"Trip {trip}, leaving" if len(depots) > 1 else "Leaving"
                yield Load(f"{which} at {clock(stops[first].leave)}", loaded)


def clock(time: object) -> str:
    """A `Time` as text."""
    if isinstance(time, dt.datetime):
        return f"{time:%a %H:%M}"
    return f"{time:%H:%M}" if isinstance(time, dt.time) else f"{time:,.10g}"


def position(stop: Stop) -> str:
    """Latitude first, as a navigation app takes it; on a plane, x and y."""
    point = visit_point(stop.visit)
    return (
        ""
        if point is None
        else "{:.6g}, {:.6g}".format(*point)
        if stop.visit.lat is None
        else f"{point[1]:.5f}, {point[0]:.5f}"
    )


def _details(order: Order) -> dict[str, str]:
    own = {"address": order.address, "description": order.description}
    details = {name: text for name, text in own.items() if text} | order.details
    return {name: details[name] for name in FIRST_DETAILS if name in details} | details


def _remark(visit: Visit) -> str:
    remarks = {
        f"{visit.service_s / 60:.0f} min": visit.kind == "break",
        "on the way": visit.on_the_way,
        f"wait {visit.wait_s / 60:.0f} min": visit.wait_s >= _LONG_WAIT_S,
        f"{visit.late_s / 60:.0f} min late": visit.late_s >= 60,
        "little time to spare": visit.tight,
        visit.note or "": visit.note,
    }
    return ", ".join(remark for remark, holds in remarks.items() if holds)


def _counted(count: float, thing: str) -> str:
    return f"{count:g} {thing}{'s' * (count != 1)}"
