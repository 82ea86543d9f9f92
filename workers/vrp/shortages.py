"""Names what is short when an order could be served alone, but not beside the others."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from math import ceil, inf

import numpy as np

from graphstore.arrays import F64, I64
from schemas.problems.vrp_plan import Limit
from schemas.problems.vrp_resolved import Scenario, Shift, Shipment
from workers.vrp.encoding import interchangeable
from workers.vrp.timing import TimedRoute
from workers.vrp.travel.tables import Tables
from workers.vrp.words import clock, span

Shortage = tuple[Limit, str]

_MOST_ASKED = 20  # vehicles, for one order


class Shortages:
    """Asks of each vehicle that suits the order what it lacks, and gives the commonest answer."""

    def __init__(self, scenario: Scenario, tables: Tables, timed: Sequence[TimedRoute]) -> None:
        self._scenario, self._tables = scenario, tables
        self._routes = {each.itinerary.vehicle: each for each in timed}
        self._room: dict[int, F64] = {}
        self._sites: dict[int, I64] = {}

    @cached_property
    def _fleets(self) -> list[tuple[list[int], list[int]]]:
        """Each group of equal vehicles, and those of it that are in use."""
        return [(fleet, [n for n in fleet if n in self._routes]) for fleet in interchangeable(self._scenario)]

    def name(self, order: Shipment) -> Shortage:
        """The limit, and a sentence."""
        able: list[int] = []
        skill, unskilled_idle = "", False
        for fleet, used in self._fleets:
            vehicle = self._scenario.vehicles[fleet[0]]
            if order.vehicle not in (None, fleet[0]) or not _could_take(vehicle, order):
                continue
            if order.skills <= vehicle.skills:
                able += used
            else:
                skill = f" with the skill {', '.join(sorted(order.skills))}"
                unskilled_idle |= len(used) < len(fleet)
        if not able:
            return "shift", "a vehicle could serve it alone, but the search found it no place"
        asked = able[:: ceil(len(able) / _MOST_ASKED)]
        (limit, lack), count = Counter(self._lack(n, order) for n in asked).most_common(1)[0]
        share = "all" if count == len(able) else f"{count if asked == able else 'many'} of the"
        who = f"{share} {len(able)} vehicles" if len(able) > 1 else "the only vehicle"
        detail = f"{who}{skill} that could take it {'has' if count == 1 and asked == able else 'have'} {lack}"
        return "skills" if unskilled_idle else limit, detail

    def _lack(self, index: int, order: Shipment) -> Shortage:
        vehicle, timed = self._scenario.vehicles[index], self._routes[index]
        route, steps = timed.route, timed.itinerary.steps
        if index not in self._room:
            self._room[index] = _room_by_trip(vehicle, timed)
            sites = (vehicle.start, *(self._scenario.task(index, step).site for step in steps), vehicle.end)
            self._sites[index] = np.array([site for site in sites if site is not None])
        trips = len(self._room[index])
        if vehicle.max_stops is not None and len(steps) - trips + 2 + bool(order.pickup) > vehicle.max_stops:
            return "max_stops", "no stop to spare (max_stops)"
        if trips >= vehicle.max_trips and (full := self._full(index, order)):
            return "capacity", full
        if min(vehicle.max_distance_m, vehicle.max_driving_s, vehicle.max_duration_s) == inf:
            return self._hours(vehicle, order)
        driving_s, distance_m = self._detour(vehicle, self._sites[index], order)
        if route.distance_m + distance_m > vehicle.max_distance_m:
            return "max_distance", "no distance to spare (max_distance_m)"
        if route.driving_s + driving_s > vehicle.max_driving_s:
            return "max_driving", f"no driving time to spare, of {span(vehicle.max_driving_s)}"
        if route.duration_s + driving_s + order.call.setup_s + order.call.service_s > vehicle.max_duration_s:
            return "max_duration", f"no working time to spare, of {span(vehicle.max_duration_s)}"
        return self._hours(vehicle, order)

    def _hours(self, vehicle: Shift, order: Shipment) -> Shortage:
        task = order.pickup if order.pickup and order.call.due >= vehicle.due else order.call
        opens, closes = max(task.ready, vehicle.ready), min(task.due, vehicle.due)
        if task.due < vehicle.due or task.ready > vehicle.ready:
            opens, closes = task.ready, task.due if task.due < inf else closes
            since = (
                f"between {clock(self._scenario, opens)} and" if opens > self._scenario.origin else "before"
            )
            when = (
                f"{since} {clock(self._scenario, closes)}"
                if closes < inf
                else f"after {clock(self._scenario, opens)}"
            )
            return "time_window", f"no time {when}"
        if order.max_on_board_s < inf:
            return "max_on_board", f"no trip that delivers it within {span(order.max_on_board_s)}"
        if closes < inf:
            return "shift", f"no time before the shift ends at {clock(self._scenario, closes)}"
        return "time_window", "no time between the other orders' windows"

    def _full(self, index: int, order: Shipment) -> str | None:
        """The measure that the emptiest trip lacks most of, if no trip has room."""
        needs = np.maximum(order.quantity, order.collect)
        lacking = (needs - self._room[index]).clip(min=0) / np.where(needs > 0, needs, inf)
        nearest = lacking[lacking.max(axis=1).argmin()]
        if nearest.max() <= 1e-9:
            return None
        measure = int(nearest.argmax())
        return f"no room for {needs[measure]:.10g} more ({self._scenario.dimensions[measure]})"

    def _detour(self, vehicle: Shift, sites: I64, order: Shipment) -> tuple[float, float]:
        """The least driving time and distance that calling there adds to the route."""
        here, tables, least = order.call.site or 0, self._tables, []
        for table in (tables.duration[tables.layer(vehicle)], tables.distance[tables.layer(vehicle)]):
            detours = table[sites[:-1], here] + table[here, sites[1:]] - table[sites[:-1], sites[1:]]
            least.append(float(detours.min(initial=table[sites[-1], here] * 2)) / tables.scale)
        return least[0] / vehicle.speed_factor, least[1]


def _could_take(vehicle: Shift, order: Shipment) -> bool:
    """By its size and its hours."""
    sizes = zip(order.quantity, order.collect, vehicle.capacity, strict=True)
    on_duty = vehicle.ready <= order.call.due and max(order.call.ready, order.release) <= vehicle.due
    return on_duty and all(max(quantity, collect) <= capacity for quantity, collect, capacity in sizes)


def _room_by_trip(vehicle: Shift, timed: TimedRoute) -> F64:
    trips: list[list[list[float]]] = [[]]
    for visit in timed.route.visits:
        if visit.kind == "reload":
            trips.append([])
        trips[-1].append(visit.load)
    return np.array([np.subtract(vehicle.capacity, np.max(loads, axis=0)) for loads in trips if loads])
