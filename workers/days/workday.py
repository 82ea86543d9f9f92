"""One day of the period as a routing problem that holds every customer."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from graphstore.arrays import F32, I64
from schemas.errors import InputError
from schemas.problems.days import DaysProblem
from schemas.problems.vrp_resolved import Scenario
from workers.context import JobContext
from workers.vrp.job import prepare
from workers.vrp.travel.drives import Travel
from workers.vrp.travel.tables import Tables, layer_owners

_LONGEST_DAY_S = 10 * 3600  # whose traffic counts, for a shift with no end


@dataclass(frozen=True)
class Workday:
    """A day that has a fleet. Its orders are the problem's customers, in their order."""

    day: int  # from 1
    scenario: Scenario
    travel: Travel
    tables: Tables

    @cached_property
    def sites(self) -> I64:
        """Of the customers."""
        return np.array([order.call.site for order in self.scenario.orders], np.int64)

    def clock(self, time: float) -> float:
        """Seconds from the day's midnight."""
        return max(time - self.scenario.origin, 0.0)

    def distance_m(self, layer: int) -> F32:
        distance: F32 = self.tables.distance[layer]
        return distance / np.float32(self.tables.scale)

    def driving_s(self, layer: int, speed_factor: float) -> tuple[F32, F32, F32]:
        """Between all sites: at the best, on average, and at the worst of the day's working hours."""
        tables, traffic = self.tables, self.tables.traffic
        base = tables.duration[layer] / np.float32(tables.scale * speed_factor)
        if traffic is None:
            return base, base, base
        shifts = self.scenario.vehicles
        first = min(shift.ready for shift in shifts)
        last = max(
            shift.due if shift.due < np.inf else shift.latest_start + _LONGEST_DAY_S for shift in shifts
        )
        ends = np.concatenate(([-np.inf], traffic.changes / tables.scale + tables.epoch, [np.inf]))
        hours = np.diff(ends.clip(first, last + 1))
        mean = (traffic.pace @ (hours / hours.sum())).astype(np.float32)
        profile = traffic.profile[layer]
        best, worst = traffic.pace.min(axis=1), traffic.pace[:, hours > 0].max(axis=1)
        return base * best[profile], base * mean[profile], base * worst[profile]


def prepare_workdays(problem: DaysProblem, context: JobContext) -> list[Workday]:
    """Builds each day's travel tables. Raises InputError."""
    first = problem.start_date
    if problem.on_roads and first is None:
        zone = ZoneInfo(context.weights.network.time_zone) if context.weights else dt.UTC
        today = dt.datetime.fromtimestamp(context.now, zone).date()
        first = today + dt.timedelta(days=7 - today.weekday())
    ids, workdays = [customer.id for customer in problem.customers], []
    for day in filter(problem.fleet_on, range(1, problem.days + 1)):
        routing = problem.day_problem(day, ids, first and first + dt.timedelta(days=day - 1))
        try:
            workdays.append(Workday(day, *prepare(routing, context)))
        except InputError as error:
            raise InputError(str(error).replace("orders[", "customers[")) from None
        if len(workdays) == 1:
            _refuse_off_map(workdays[0])
    if not workdays:
        raise InputError(f"vehicles: none works on any of the {problem.days} days")
    return workdays


def _refuse_off_map(workday: Workday) -> None:
    vehicles = layer_owners(workday.scenario).values()
    for order, site in zip(workday.scenario.orders, workday.sites.tolist(), strict=True):
        if all(refusals := [workday.travel.off_map(vehicle, site) for vehicle in vehicles]):
            raise InputError(f"customer {order.id!r}: {refusals[0]}")
