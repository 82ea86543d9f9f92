"""The routing problem of what remains of a plan, from where its vehicles are. Any state gives a valid one."""

from collections.abc import Mapping
from math import inf
from typing import Any

from schemas.problems.vrp import Order, Tour, Vehicle, VrpProblem
from schemas.problems.vrp_resolved import Scenario, Shift, Shipment, Task
from schemas.problems.vrp_values import MAX_DIMENSIONS
from streams.plans.remaining_shift import RemainingShift, amount_of, hours_of
from streams.plans.state import Move, PlanState, Run, Snapshot, TripCall
from streams.plans.trips import whereabouts
from streams.vehicles.reader import Position

_MEETING_S = 120  # to find a vehicle that broke down and park beside it


class Remainder:
    """`problem` is the job, and `snapshots` what its result must later be compared with.

    With a `move` it holds only the two vehicles concerned, and every order is tied to one.
    """

    def __init__(
        self,
        state: PlanState,
        given: VrpProblem,
        scenario: Scenario,
        positions: Mapping[str, Position],
        now: float,
        move: Move | None = None,
    ) -> None:
        self._state, self._scenario, self._positions, self._now = state, scenario, positions, now
        self._start_at, self._move = now + state.policy.time_limit_s, move
        self._settled = state.settled
        self._projected: dict[str, Run] = {}  # each run as it will be after its committed calls
        self.snapshots: dict[str, Snapshot] = {}
        specs = [spec for spec in given.vehicles for _ in range(spec.count)]
        only = move and {move.vehicle, state.vehicle_of(move.order)}
        fleet = [
            (shift, spec)
            for shift, spec in zip(scenario.vehicles, specs, strict=True)
            if (not only or str(shift.id) in only) and self._project(shift)
        ]
        vehicles = [self._vehicle(shift, spec) for shift, spec in fleet]
        self.problem = self._problem(given, vehicles) if vehicles else None

    def _project(self, shift: Shift) -> bool:
        """Returns whether the vehicle can take part."""
        name = str(shift.id)
        run = self._state.runs.get(name)
        last_start = shift.due if shift.due == inf or (run and run.set_off_at) else shift.latest_start
        is_loaded = run and not run.is_back and run.carrying & self._state.open_orders
        if (run and run.broken) or (
            not (run and run.ahead) and not is_loaded and self._start_at > last_start
        ):
            return False
        self.snapshots[name] = Snapshot(made=0, committed=[])
        if run is None:
            return True
        self.snapshots[name] = Snapshot(made=len(run.made), committed=[], issued_at=run.issued_at)
        copies = {"ahead": list(run.ahead), "made": list(run.made), "carrying": set(run.carrying)}
        run = self._projected[name] = run.model_copy(update=copies | {"loaded_at": dict(run.loaded_at)})
        while run.set_off_at is not None and run.ahead and self._is_committed(call := run.ahead[0]):
            self.snapshots[name].committed.append(run.ahead.pop(0))
            run.visit(call, max(call.eta or 0, self._now), self._settled)
            self._settled |= {call.id} if call.kind == "delivery" else set()
        return True

    def _is_committed(self, call: TripCall) -> bool:
        """An ETA that is long past tells of a vehicle gone silent, not of one that is near."""
        margin_s = self._state.policy.commit_s
        if call.kind == "end" or (self._move and (call.id == self._move.order or call.kind == "reload")):
            return False
        return self._now - margin_s <= (call.eta or 0) <= self._start_at + margin_s

    def _vehicle(self, shift: Shift, spec: Vehicle) -> Vehicle:
        name = str(shift.id)
        run = self._projected.get(name)
        remaining = RemainingShift(self._scenario, shift, spec, run, self._start_at)
        if run is None or run.set_off_at is None:
            return remaining.at_start()
        position = None if self.snapshots[name].committed else self._positions.get(name)
        undelivered = self._state.cancelled | self._state.failed.keys()
        spare = run.carrying & (self._settled | self._state.awaiting.keys())
        return remaining.under_way(
            whereabouts(run, position, self._now), spare & undelivered, spare - undelivered
        )

    def _problem(self, given: VrpProblem, vehicles: list[Vehicle]) -> VrpProblem:
        state, move = self._state, self._move
        carriers = {order: name for name, run in self._projected.items() for order in run.carrying}
        planned = {
            call.id: name for name, run in self._projected.items() for call in run.ahead if call.for_order
        }
        ties = planned | {move.order: move.vehicle} if move else state.pins
        out_of_reach = state.holders().keys() - carriers.keys()
        wanted = state.open_orders - self._settled - state.awaiting.keys() - out_of_reach
        wanted &= ties.keys() if move else wanted
        orders = [
            self._order(order, carriers.get(name), ties.get(name))
            for order in self._scenario.orders
            if (name := str(order.id)) in wanted
        ]
        kept = wanted - {move.order} if move else wanted
        tours = [
            Tour(
                vehicle=name,
                stops=[
                    call.id
                    for call in run.ahead
                    if call.kind == "reload" or (call.for_order and call.id in kept)
                ],
            )
            for name, run in self._projected.items()
        ]
        return VrpProblem(
            name=f"what remains of {state.plan_id}",
            depots=[depot.model_copy(update={"ready": None, "due": None}) for depot in given.depots],
            vehicles=vehicles,
            orders=orders,
            length_weight=self._scenario.length_weight,
            warm_start=tours,
            change_cost=state.policy.change_cost,
            allow_late=True,
            rest=given.rest,
            balance=None if move else given.balance,
            margin_s=given.margin_s,
            on_time_chance=given.on_time_chance,
        )

    def _call(self, task: Task, address: str | None, not_before: float = 0) -> dict[str, Any]:
        """A window that has closed by `not_before` no longer holds."""
        call: dict[str, Any] = {
            "service_s": task.service_s,
            "setup_s": task.setup_s or None,
            "address": address,
        }
        if task.site is not None:
            call |= self._scenario.sites[task.site].model_dump(include={"lat", "lon", "kerb_side"}) | {
                "address": None
            }
        call["setup_s_by_type"] = {name: setup_s for name, setup_s, _ in task.by_type}
        call["service_s_by_type"] = {name: service_s for name, _, service_s in task.by_type}
        windows = [(max(ready, not_before), due) for ready, due in task.windows if due > not_before]
        return call | hours_of(windows or [(not_before, inf)])

    def _order(self, order: Shipment, carrier: str | None, tie: str | None) -> Order:
        name, scenario = str(order.id), self._scenario
        fields = self._call(order.call, order.address, self._state.retry_at.get(name, 0))
        fields |= {"id": name, "skills": sorted(order.skills)}
        fields |= {
            "quantity": amount_of(scenario, order.quantity),
            "collect": amount_of(scenario, order.collect),
        }
        if not any(order.quantity) and not any(order.collect) and len(scenario.dimensions) < MAX_DIMENSIONS:
            fields["quantity"] = {"parcels": 1}
        if order.max_on_board_s < inf:
            fields["max_on_board_s"] = order.max_on_board_s
        if carrier is not None:
            loaded_at = order.loaded_at or self._projected[carrier].loaded_at.get(name)
            fields["loaded_at"] = loaded_at if order.max_on_board_s < inf else None
            return Order.parse(fields | {"vehicle": carrier, "on_board": True, "priority": 100})
        tie = tie or (None if order.vehicle is None else str(scenario.vehicles[order.vehicle].id))
        fields |= {"vehicle": tie if tie in self.snapshots else None, "priority": min(order.priority, 99)}
        fields["skip_cost"] = None if name in self._state.pins or self._move else order.skip_cost
        return Order.parse(fields | self._source(order))

    def _source(self, order: Shipment) -> dict[str, Any]:
        """Where the goods are fetched."""
        name, state = str(order.id), self._state
        if place := state.stranded.get(name):
            fields: dict[str, Any] = {
                "pickup": dict(place) | {"service_s": state.policy.transfer_s, "setup_s": _MEETING_S},
                "collect": 0.0,
            }
            loaded_at = min(
                (run.loaded_at.get(name, inf) for run in state.runs.values() if run.broken), default=inf
            )
            if order.max_on_board_s < inf and loaded_at < self._now:
                fields["max_on_board_s"] = max(order.max_on_board_s - (self._now - loaded_at), 0.0)
            return fields
        if order.pickup:
            return {"pickup": self._call(order.pickup, order.address, state.retry_at.get(name, 0))}
        return {"release": order.release} if order.release > self._now else {}
