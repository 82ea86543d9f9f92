"""A plan's state with the few acts that every decision ends in: a trip, an update, or a wish for a job."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from schemas.base import Point, to_time
from schemas.clock import Clock
from schemas.errors import InputError
from schemas.limits import MAX_TEXT_CHARS, MAX_TRIP_STOPS
from schemas.messages.jobs import Job
from schemas.messages.plans import Cause, Change, PlanUpdate, RouteChange
from schemas.messages.stops import StopEvent
from schemas.messages.trips import Trip
from schemas.problems.vrp import Order, VrpProblem
from schemas.problems.vrp_resolved import Scenario, Shift
from schemas.problems.vrp_resolver import resolve
from schemas.problems.vrp_values import Key
from streams.plans.events import planned, stop_event
from streams.plans.state import PlanState, Run, TripCall, TripDraft
from streams.plans.trips import orders_by_id, point_of, stops_of, whereabouts
from streams.vehicles.reader import Position

BLOCKED_S = 1e9  # the lateness of a stop that is cut off


class Ledger:
    """`positions` are the vehicles' last fixes, which the caller keeps fresh. `zone` is the map's."""

    def __init__(self, state: PlanState, clock: Clock, zone: dt.tzinfo) -> None:
        self.state, self.clock, self.zone = state, clock, zone
        self.positions: Mapping[str, Position] = {}
        self.outbox: list[Trip | Job | PlanUpdate | StopEvent] = []
        self.answering: str | None = None  # the command that the next update answers

    @cached_property
    def problem(self) -> VrpProblem:
        return VrpProblem.model_validate_json(self.state.problem)

    @cached_property
    def scenario(self) -> Scenario:
        return resolve(self.problem, self.state.dispatched_at, self.zone)

    @cached_property
    def orders(self) -> dict[str, Order]:
        return orders_by_id(self.problem)

    def restate(self, **fields: Any) -> None:
        """Change the problem. Raises InputError, and has then changed nothing."""
        problem = VrpProblem.parse(dict(self.problem) | fields)
        scenario = resolve(problem, self.state.dispatched_at, self.zone)
        if scenario.space != "roads":
            raise InputError("places in a dispatched plan have lat and lon")
        self.problem, self.scenario, self.orders = problem, scenario, orders_by_id(problem)
        self.state.problem = problem.model_dump_json(exclude_defaults=True)

    def open_order(self, order_id: Key | None) -> str:
        """The name of an order that is yet to be visited. Raises InputError for any other."""
        if (name := str(order_id)) not in self.state.open_orders:
            raise InputError(f"order_id: plan {self.state.plan_id!r} has no open order {name!r}")
        if name in self.state.awaiting:
            raise InputError(f"order_id: the stop of order {name!r} has been visited, and awaits its report")
        return name

    def clock_time(self, seconds: float) -> str:
        return f"{dt.datetime.fromtimestamp(seconds, self.zone):%H:%M}"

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

    def tolerate(self, drafts: Mapping[str, TripDraft]) -> None:
        """Lateness that was planned is no reason to plan again."""
        for call in (call for draft in drafts.values() for call in draft.calls if call.for_order):
            if call.eta is None or call.late_s:
                self.state.tolerated[":".join(call.key)] = BLOCKED_S if call.eta is None else call.late_s

    def mark_departing_loaded(self) -> None:
        """A vehicle that is about to leave has its goods on board."""
        for run in self.state.runs.values():
            if run.ahead and run.free_at <= self.clock() + self.state.policy.commit_s:
                run.set_off()

    def changes(self, drafts: Mapping[str, TripDraft]) -> list[RouteChange]:
        def stops(calls: Sequence[TripCall]) -> list[Key]:
            return [call.id for call in calls if call.kind not in ("break", "end")]

        runs = self.state.runs
        return [
            RouteChange(
                vehicle_id=name,
                before=stops(runs[name].ahead if name in runs else []),
                after=stops(draft.calls),
                distance_m=round(sum(call.distance_m for call in draft.calls), 1),
                driving_s=round(sum(call.driving_s for call in draft.calls), 1),
                depart_at=to_time(draft.depart_at)
                if draft.depart_at and not (name in runs and runs[name].set_off_at)
                else None,
                arrive_at=to_time(eta) if draft.calls and (eta := draft.calls[-1].eta) else None,
            )
            for name, draft in drafts.items()
        ]

    def update(self, kind: str, detail: str = "", **fields: Any) -> None:
        """Tell what has happened. An ended plan has said its last."""
        state = self.state
        if state.ended:
            return
        state.sequence, state.told_counts = state.sequence + 1, state.counts
        fields |= {"plan_id": state.plan_id, "sequence": state.sequence, "time": to_time(self.clock())}
        fields |= dict(zip(("orders_done", "orders_open", "orders_failed"), state.counts, strict=True))
        fields["command_id"], self.answering = self.answering, None
        self.outbox.append(PlanUpdate.parse(fields | {"kind": kind, "detail": detail[:MAX_TEXT_CHARS]}))

    def amended(self, change: Change, detail: str, **fields: Any) -> None:
        self.update("amended", detail, change=change, **fields)

    def end(self) -> None:
        """Cancel the plan's jobs, and keep of it only what a look-up needs: no personal details."""
        state = self.state
        self.outbox += [Job(job_id=each.job_id, cancelled=True) for each in (state.job, *state.moves) if each]
        state.ended, state.job, state.proposed, state.moves, state.previews = True, None, None, [], []
        bare: dict[str, Any] = {"details": {}, "address": None, "description": None}
        pickups = [
            order.pickup and order.pickup.model_copy(update={"address": None})
            for order in self.problem.orders
        ]
        self.restate(
            orders=[
                order.model_copy(update=bare | {"pickup": pickup})
                for order, pickup in zip(self.problem.orders, pickups, strict=True)
            ]
        )

    def tell_cancelled(self, orders: set[str]) -> None:
        """TripCall it while they are still on their trips."""
        for name in self.state.runs:
            calls = [call for call in self._on_trip(name) if call.kind == "delivery" and call.id in orders]
            self.outbox += [stop_event(self.state, name, call, "cancelled", self.clock()) for call in calls]

    def unschedule(self, orders: set[str], awaited_from: str | None = None) -> None:
        """Take orders off the trips, or leave them only as visited stops of the vehicle `awaited_from`."""
        state = self.state
        names = {state.awaiting.pop(order) for order in orders if order in state.awaiting}
        state.awaiting |= dict.fromkeys(orders, awaited_from) if awaited_from else {}
        drafts = {}
        for name, run in state.runs.items():
            calls = [call for call in run.ahead if not (call.for_order and call.id in orders)]
            if len(calls) < len(run.ahead) or name in names:
                drafts[name] = TripDraft(calls=calls)
        self.issue_all(drafts)

    def issue_all(self, drafts: Mapping[str, TripDraft]) -> None:
        """Issue several trips, and tell of the open orders that leave their vehicle."""
        state = self.state
        owners = {call.id: name for name, draft in drafts.items() for call in draft.calls if call.for_order}
        owners |= state.awaiting
        for name in drafts.keys() & state.runs.keys():
            for call in state.runs[name].ahead:
                if call.kind == "delivery" and call.id in state.open_orders and owners.get(call.id) != name:
                    to = owners.get(call.id)
                    self.outbox.append(
                        stop_event(state, name, call, "reassigned", self.clock(), to_vehicle_id=to)
                    )
        for name, draft in drafts.items():
            self.issue(name, draft)

    def issue(self, name: str, draft: TripDraft) -> None:
        """Replace the vehicle's trip, or cancel it if nothing remains."""
        state, now, shift = self.state, self.clock(), self.shift(name)
        run = state.runs.get(name) or Run(
            place=draft.origin or point_of(self.scenario, shift.start), free_at=now
        )
        state.runs[name], calls = run, [call.model_copy() for call in draft.calls]
        if run.set_off_at is None:
            run.place, run.free_at = draft.origin or run.place, max(draft.depart_at or run.free_at, now)
            calls = calls if any(call.for_order for call in calls) else []
        known = {call.key: call for call in run.ahead}
        for call in calls:
            call.planned_at = (
                known[call.key].planned_at if call.key in known and call.for_order else None
            ) or call.eta
        is_first, is_over = not run.issued_at, not run.trip_id or (not run.ahead and not state.policy.confirm)
        run.old_trip_id, run.old_visited, run.old_ahead, run.ahead = (
            run.trip_id,
            run.visited,
            run.ahead,
            calls,
        )
        if self._on_trip(name):
            trip = self._trip(name, now)
            for call in calls:
                old = known.get(call.key)
                if is_first or (
                    call.for_order and (not old or (old.ready, old.due) != (call.ready, call.due))
                ):
                    self.outbox.append(planned(state, name, call, trip.stops[call.stop_index], now))
        elif not is_over:
            self.outbox.append(Trip(**self._head(name, now), trip_id=run.trip_id, cancelled=True))
            run.trip_id = ""

    def _on_trip(self, name: str) -> list[TripCall]:
        """A visited stop that awaits its report stays on the trip, so that the driver can still give it."""
        state, run = self.state, self.state.runs[name]
        made = {call.id: call for call in run.made if call.kind == "delivery"} if state.policy.confirm else {}
        return [call for order, call in made.items() if state.awaiting.get(order) == name] + run.ahead

    def _trip(self, name: str, now: float) -> Trip:
        state, run, calls = self.state, self.state.runs[name], self._on_trip(name)
        state.trips += 1
        run.trip_id, run.visited = f"{state.plan_id}:{state.trips}", len(calls) - len(run.ahead)
        trip = Trip(
            **self._head(name, now),
            trip_id=run.trip_id,
            origin=Point.parse(dict(whereabouts(run, self.positions.get(name), now))),
            stops=stops_of(calls[-MAX_TRIP_STOPS:], self.orders),
            depart_at=to_time(run.free_at) if run.free_at > now else None,
            vehicle_class=self.shift(name).vehicle_class,
            length_weight=self.scenario.length_weight,
            confirm=state.policy.confirm or None,
            max_wait_s=state.policy.max_wait_s,
        )
        self.outbox.append(trip)
        return trip

    def _head(self, name: str, now: float) -> dict[str, Any]:
        run = self.state.runs[name]
        run.issued_at = max(now, run.issued_at + 0.01)
        return {"vehicle_id": name, "time": to_time(run.issued_at), "plan_id": self.state.plan_id}
