"""A delivery day: a small one to plan, and the mishaps that befall any that is dispatched."""

from typing import Any

import numpy as np

from fleetwire.simulator.driving.fleet import Fleet
from fleetwire.simulator.script.addresses import Addresses
from schemas.base import Point, to_time
from schemas.messages.plans import PlanCommand

ADDED_ORDER = "rush-order"

_VANS = 5
_SERVICE_S = 40
_AREA_M = (200, 700)
_DAY_PER_ORDER_S = 450  # of each van, which leaves time for the mishaps
_SLOWER = 1.4
# Shares of the day's orders that have been called at by then:
_ORDER_AFTER, _BREAKDOWN_AFTER = 0.1, 0.2


def small_day(
    addresses: Addresses, random: np.random.Generator, start: float, length_s: float
) -> dict[str, Any]:
    """A `vrp` problem that takes about half of `length_s` if nothing goes wrong."""
    each = int(np.clip(length_s / _DAY_PER_ORDER_S, 2, 8))
    depot = addresses.central()
    orders = [
        addresses.about(random.uniform(*_AREA_M), depot, random).model_dump()
        | {
            "id": f"order-{number}",
            "quantity": 1,
            "service_s": _SERVICE_S,
            "due": to_time(
                round(start + (each + 2) * _DAY_PER_ORDER_S * random.choice([0.25, 0.5]))
            ).isoformat(),
            "details": {"recipient": f"Customer {number}", "note": "Ring twice"},
        }
        for number in range(1, _VANS * each + 1)
    ]
    spare = {"id": "spare", "max_trips": 3, "fixed_cost": 100_000}  # so dear that only a mishap calls it out
    return {
        "depots": [depot.model_dump() | {"id": "depot", "reload_s": _SERVICE_S}],
        "depart_at": to_time(round(start)).isoformat(),
        "vehicles": [{"id": "van", "count": _VANS, "capacity": each}, spare],
        "orders": orders,
    }


class Mishaps:
    """The first van's driver is slow, a customer rings with one more order, and a van breaks down."""

    def __init__(self, fleet: Fleet, dispatch: PlanCommand) -> None:
        assert dispatch.problem is not None and dispatch.routes is not None
        self.broken: str | None = None
        self._fleet, self._plan_id = fleet, dispatch.plan_id
        self._vans = [str(route.vehicle) for route in dispatch.routes]
        planned = {str(stop) for route in dispatch.routes for stop in route.stops}
        self._orders = [order for order in dispatch.problem.orders if str(order.id) in planned]
        self._slowed = self._ordered = False

    def due(self) -> list[PlanCommand]:
        """What the dispatcher has to send now."""
        fleet, commands = self._fleet, []
        if not self._slowed and (driver := fleet.drivers.get(self._vans[0])):
            fleet.motion.vehicles["pace"][driver.row] *= _SLOWER
            self._slowed = True
        if self.broken and self._ordered:
            return []
        progress = sum(visit.trip.plan_id == self._plan_id for visit in fleet.visits) / len(self._orders)
        if not self._ordered and progress >= _ORDER_AFTER:
            self._ordered = True
            fields: dict[str, Any] = {"id": ADDED_ORDER, "ready": None, "due": None, "windows": []}
            order = self._orders[-1].model_copy(update=fields)
            commands.append(PlanCommand(plan_id=self._plan_id, kind="add_order", order=order))
        if not self.broken and progress >= _BREAKDOWN_AFTER and (van := self._van_with_work()):
            self.broken = van
            fleet.park(van, np.inf)
            lat, lon = fleet.position(van)
            where = {"vehicle_id": van, "position": Point(lat=lat, lon=lon)}
            commands.append(PlanCommand.parse({"plan_id": self._plan_id, "kind": "breakdown"} | where))
        return commands

    def _van_with_work(self) -> str | None:
        """One that is on the road, with at least two deliveries to make."""
        for name in self._vans[1:]:
            driver = self._fleet.drivers.get(name)
            if driver and driver.served and self._fleet.motion.vehicles["rolling"][driver.row]:
                left = (stop for index, stop in enumerate(driver.trip.stops) if index not in driver.served)
                if sum(stop.kind == "delivery" for stop in left) >= 2:
                    return name
        return None
