"""The routing problem of what remains of a plan, from where its vehicles are."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

from schemas.problems.vrp import Order, Site, Tour, Vehicle, VrpProblem
from schemas.problems.vrp_resolved import Load, Scenario, Shift, Shipment, Task
from streams.plans.state import Call, PlanState, Run, Snapshot
from streams.vehicles.reader import Position

_OVERTIME_S = 1_800  # allowed beyond the end now expected, so that a delayed van can still empty itself
_MOVING_MPS = 1.0


def whereabouts(run: Run, position: Position | None, now: float) -> Site:
    """The last fix, unless the vehicle is still at a stop or has sent none since."""
    if position is None or run.set_off_at is None or position.time <= run.free_at or now <= run.free_at:
        return Site(lat=run.place.lat, lon=run.place.lon)
    moving = (position.speed_mps or 0) > _MOVING_MPS
    return Site(lat=position.lat, lon=position.lon, heading_deg=position.heading_deg if moving else None)


class Remainder:
    """`problem` is the job, and `snapshots` what its result must later be compared with."""

    def __init__(
        self,
        state: PlanState,
        given: VrpProblem,
        scenario: Scenario,
        positions: Mapping[str, Position],
        now: float,
    ) -> None:
        self._state, self._scenario, self._positions, self._now = state, scenario, positions, now
        self._start_at = now + state.policy.time_limit_s
        self._settled = state.settled
        self._projected: dict[str, Run] = {}  # each run as it will be after its committed calls
        self.snapshots: dict[str, Snapshot] = {}
        specs = [spec for spec in given.vehicles for _ in range(spec.count)]
        fleet = [
            (shift, spec)
            for shift, spec in zip(scenario.vehicles, specs, strict=True)
            if self._project(shift)
        ]
        vehicles = [self._vehicle(shift, spec) for shift, spec in fleet]
        self.problem = self._problem(given, vehicles) if vehicles else None

    def _project(self, shift: Shift) -> bool:
        """Returns whether the vehicle can take part."""
        name = str(shift.id)
        run = self._state.runs.get(name)
        if run and run.broken:
            return False
        if not (run and run.ahead) and self._start_at > (
            shift.due if run and run.made else self._last_start(shift)
        ):
            return False
        self.snapshots[name] = Snapshot(made=len(run.made) if run else 0, committed=[])
        if run is None:
            return True
        run = self._projected[name] = run.model_copy(
            update={"ahead": list(run.ahead), "made": list(run.made), "carrying": set(run.carrying)}
        )
        while run.set_off_at is not None and run.ahead and self._is_committed(call := run.ahead[0]):
            self.snapshots[name].committed.append(run.ahead.pop(0))
            run.visit(call, max(call.eta or 0, self._now), self._settled)
            self._settled |= {call.id} if call.kind == "delivery" else set()
        return True

    def _last_start(self, shift: Shift) -> float:
        return shift.latest_start if shift.due < inf else inf

    def _is_committed(self, call: Call) -> bool:
        """An ETA that is long past tells of a vehicle gone silent, not of one that is near."""
        margin_s = self._state.policy.commit_s
        return call.kind != "end" and self._now - margin_s <= (call.eta or 0) <= self._start_at + margin_s

    def _problem(self, given: VrpProblem, vehicles: list[Vehicle]) -> VrpProblem:
        carrier = {order: name for name, run in self._projected.items() for order in run.carrying}
        wanted = self._state.open_orders - self._settled
        orders = [
            self._order(order, carrier.get(str(order.id)))
            for order in self._scenario.orders
            if str(order.id) in wanted
        ]
        tours = [
            Tour(vehicle=name, stops=[call.id for call in run.ahead if call.kind not in ("break", "end")])
            for name, run in self._projected.items()
        ]
        return VrpProblem(
            name=f"what remains of {self._state.plan_id}",
            depots=[depot.model_copy(update={"ready": None, "due": None}) for depot in given.depots],
            vehicles=vehicles,
            orders=orders,
            length_weight=self._scenario.length_weight,
            warm_start=tours,
            change_cost=self._state.policy.change_cost,
            allow_late=True,
        )

    def _amount(self, load: Load) -> dict[str, float]:
        return {
            name: value for name, value in zip(self._scenario.dimensions, load, strict=True) if value < inf
        }

    def _call(self, task: Task) -> dict[str, Any]:
        site = self._scenario.sites[task.site or 0]
        call = {"lat": site.lat, "lon": site.lon, "service_s": task.service_s}
        if len(task.windows) > 1:
            return call | {"windows": task.windows}
        return call | {"ready": task.ready or None, "due": None if task.due == inf else task.due}

    def _order(self, order: Shipment, carrier: str | None) -> Order:
        fields = self._call(order.call) | {"id": str(order.id), "skills": sorted(order.skills)}
        fields |= {"quantity": self._amount(order.quantity), "collect": self._amount(order.collect)}
        if not any(order.quantity) and not any(order.collect):
            fields["quantity"] = {"parcels": 1}
        if carrier is not None:
            return Order.parse(fields | {"vehicle": carrier, "on_board": True, "priority": 100})
        tied = None if order.vehicle is None else str(self._scenario.vehicles[order.vehicle].id)
        fields |= {"vehicle": tied if tied in self.snapshots else None, "skip_cost": order.skip_cost}
        fields["priority"] = min(order.priority, 99)
        if place := self._state.stranded.get(str(order.id)):
            fields |= {"pickup": dict(place), "collect": 0.0}
        elif order.pickup:
            fields["pickup"] = self._call(order.pickup)
        elif order.release > self._now:
            fields["release"] = order.release
        return Order.parse(fields)

    def _vehicle(self, shift: Shift, spec: Vehicle) -> Vehicle:
        run = self._projected.get(str(shift.id))
        ready = max(self._start_at, shift.ready)
        changes: dict[str, Any] = {"id": str(shift.id), "count": 1, "capacity": self._amount(shift.capacity)}
        changes |= {"collected": self._amount(shift.collected), "latest_start": None}
        if run and run.set_off_at is not None:
            ready = max(self._start_at, run.free_at)
            changes |= self._under_way(shift, spec, run, ready)
        else:
            changes |= {"due": None if shift.due == inf else max(shift.due, ready)}
            changes |= {"latest_start": None if spec.latest_start is None else max(shift.latest_start, ready)}
        return Vehicle.parse(
            dict(spec) | changes | {"ready": ready, "breaks": self._breaks(shift, run, ready)}
        )

    def _under_way(self, shift: Shift, spec: Vehicle, run: Run, ready: float) -> dict[str, Any]:
        """Its start, its load, and what is left of its limits."""
        name, made = str(shift.id), run.made
        position = None if self.snapshots[name].committed else self._positions.get(name)
        due = min(shift.due, (run.set_off_at or 0) + shift.max_duration_s)
        expected = max((call.eta or inf for call in run.ahead), default=-inf)
        due = max(due, ready) if expected <= due else max(expected, ready) + _OVERTIME_S
        reloads = (
            (spec.max_trips - 1 - _count(made, "reload"))
            if spec.max_trips
            else max(_count(run.ahead, "reload"), 1)
        )
        end = None if shift.end is None else self._scenario.sites[shift.end]
        return {
            "under_way": True,
            "start": whereabouts(run, position, self._now),
            "open_start": False,
            "end": end and Site(lat=end.lat, lon=end.lon),
            "due": None if due == inf else due,
            "max_duration_s": None,
            "max_driving_s": _left(shift.max_driving_s, sum(call.driving_s for call in made)),
            "max_distance_m": _left(shift.max_distance_m, sum(call.distance_m for call in made)),
            "max_stops": None
            if shift.max_stops is None
            else max(shift.max_stops - sum(c.for_order for c in made), 0),
            "max_trips": 1 + max(reloads, 0) if shift.depot else 1,
            "collected": self._amount(self._spare_load(run)),
            "fixed_cost": 0.0,
        }

    def _spare_load(self, run: Run) -> Load:
        """What is on board and not to be delivered: collections, and the goods of cancelled orders."""
        scenario, total = self._scenario, [0.0] * len(self._scenario.dimensions)
        for name in run.carrying & self._settled:
            order = scenario.orders[scenario.order_index[name]]
            for d, amount in enumerate(order.quantity if name in self._state.cancelled else order.collect):
                total[d] += amount
        return tuple(total)

    def _breaks(self, shift: Shift, run: Run | None, ready: float) -> list[dict[str, Any]]:
        """A rest that is overdue is still taken, as soon as it can be."""
        taken = {call.id for call in run.made if call.kind == "break"} if run else set()
        planned = {call.id: call.eta or 0 for call in run.ahead if call.kind == "break"} if run else {}
        return [
            {
                "id": rest.id,
                "ready": rest.ready,
                "due": rest.due if planned.get(str(rest.id), 0) <= rest.due else ready + _OVERTIME_S,
                "duration_s": rest.service_s,
            }
            for rest in shift.breaks
            if str(rest.id) not in taken and (rest.due >= ready or str(rest.id) in planned)
        ]


def _count(calls: Sequence[Call], kind: str) -> int:
    return sum(call.kind == kind for call in calls)


def _left(limit: float, used: float) -> float | None:
    return None if limit == inf else max(limit - used, 0.0)
