"""A plan's state with the few acts that every decision ends in: a trip, an update, or a wish for a job."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from schemas.base import Point, to_time
from schemas.clock import Clock
from schemas.errors import InputError
from schemas.messages.jobs import Job
from schemas.messages.plans import Cause, PlanUpdate, RouteChange
from schemas.messages.trips import Trip
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_resolved import Scenario, Shift
from schemas.problems.vrp_resolver import resolve
from schemas.problems.vrp_values import Key
from streams.plans.remainder import whereabouts
from streams.plans.state import Call, Draft, PlanState, Run
from streams.plans.trips import point_of, stops_of
from streams.vehicles.reader import Position

BLOCKED_S = 1e9  # the lateness of a stop that is cut off


class Ledger:
    """`positions` are the vehicles' last fixes, which the caller keeps fresh. `zone` is the map's."""

    def __init__(self, state: PlanState, clock: Clock, zone: dt.tzinfo) -> None:
        self.state, self.clock, self.zone = state, clock, zone
        self.positions: Mapping[str, Position] = {}
        self.outbox: list[Trip | Job | PlanUpdate] = []

    @cached_property
    def problem(self) -> VrpProblem:
        return VrpProblem.model_validate_json(self.state.problem)

    @cached_property
    def scenario(self) -> Scenario:
        return resolve(self.problem, self.state.dispatched_at, self.zone)

    def shift(self, name: str) -> Shift:
        if name not in self.scenario.vehicle_index:
            raise InputError(f"vehicle_id: plan {self.state.plan_id!r} has no vehicle {name!r}")
        return self.scenario.vehicles[self.scenario.vehicle_index[name]]

    def want(self, cause: Cause, delay_s: float | None = None) -> None:
        """The first cause sets the time of the job, and those that follow join it."""
        state = self.state
        at = self.clock() + (state.policy.settle_s if delay_s is None else delay_s)
        state.plan_again_at = min(state.plan_again_at or at, at)
        if cause not in state.causes:
            state.causes.append(cause)

    def tolerate(self, drafts: Mapping[str, Draft]) -> None:
        """Lateness that was planned is no reason to plan again."""
        for call in (call for draft in drafts.values() for call in draft.calls if call.for_order):
            if call.eta is None or call.late_s:
                self.state.tolerated[":".join(call.key)] = BLOCKED_S if call.eta is None else call.late_s

    def load_leavers(self) -> None:
        """A vehicle that is about to leave has its goods on board."""
        for run in self.state.runs.values():
            if run.ahead and run.free_at <= self.clock() + self.state.policy.commit_s:
                run.set_off()

    def withdraw(self, order: str) -> None:
        """Take an order that needs no more work off the trips."""
        self.state.open_orders.discard(order)
        for name, run in self.state.runs.items():
            calls = [call for call in run.ahead if not (call.for_order and call.id == order)]
            if len(calls) < len(run.ahead):
                self.issue(name, Draft(calls=calls))

    def changes(self, drafts: Mapping[str, Draft]) -> list[RouteChange]:
        def stops(calls: Sequence[Call]) -> list[Key]:
            return [call.id for call in calls if call.kind not in ("break", "end")]

        runs = self.state.runs
        return [
            RouteChange(
                vehicle_id=name,
                before=stops(runs[name].ahead if name in runs else []),
                after=stops(draft.calls),
            )
            for name, draft in drafts.items()
        ]

    def update(self, kind: str, **fields: Any) -> None:
        state = self.state
        state.sequence += 1
        head = {
            "plan_id": state.plan_id,
            "sequence": state.sequence,
            "time": to_time(self.clock()),
            "kind": kind,
        }
        counts = {"orders_done": len(state.done), "orders_open": len(state.open_orders)}
        self.outbox.append(PlanUpdate.parse(head | counts | fields))

    def issue(self, name: str, draft: Draft) -> None:
        """Replace the vehicle's trip, or cancel it if nothing remains."""
        state, now, shift = self.state, self.clock(), self.shift(name)
        run = state.runs.get(name) or Run(
            place=draft.origin or point_of(self.scenario, shift.start), free_at=now
        )
        state.runs[name], calls = run, draft.calls
        if run.set_off_at is None:
            run.place, run.free_at = draft.origin or run.place, max(draft.depart_at or run.free_at, now)
            calls = calls if any(call.for_order for call in calls) else []
        if not calls and not run.ahead:
            return
        run.old_trip_id, run.old_visited, run.old_ahead = run.trip_id, run.visited, run.ahead
        run.ahead, run.visited, run.issued_at = calls, 0, max(now, run.issued_at + 0.01)
        head: dict[str, Any] = {"vehicle_id": name, "time": to_time(run.issued_at), "plan_id": state.plan_id}
        if not calls:
            self.outbox.append(Trip(**head, trip_id=run.trip_id, cancelled=True))
            run.trip_id = ""
            return
        state.trips += 1
        run.trip_id = f"{state.plan_id}:{state.trips}"
        self.outbox.append(
            Trip(
                **head,
                trip_id=run.trip_id,
                origin=Point.parse(dict(whereabouts(run, self.positions.get(name), now))),
                stops=stops_of(calls),
                depart_at=to_time(run.free_at) if run.free_at > now else None,
                vehicle_class=shift.vehicle_class,
                length_weight=self.scenario.length_weight,
            )
        )
