"""A plan's state as dispatchers and customers are shown it."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from schemas.base import to_time
from schemas.messages.plan_view import (
    LeftOut,
    OrderStatus,
    OrderView,
    PlanSummary,
    PlanView,
    ProposalView,
    StopView,
    VehicleDay,
)
from schemas.problems.vrp import Order, VrpProblem
from streams.plans.ledger import Ledger
from streams.plans.state import PlanState, TripCall
from streams.plans.trips import details_of, orders_by_id


def summarize(state: PlanState) -> PlanSummary:
    """A plan's counts."""
    return PlanSummary(
        plan_id=state.plan_id,
        sequence=state.sequence,
        dispatched_at=to_time(state.dispatched_at),
        ended=state.ended,
        orders_open=len(state.open_orders),
        orders_done=len(state.done),
        orders_failed=len(state.failed),
        orders_cancelled=len(state.cancelled),
        orders_unassigned=len(state.unplanned()),
    )


def view_plan(plan: Ledger) -> PlanView:
    """Every vehicle's whole day, the orders that have none, and the open proposal."""
    state, orders = plan.state, plan.orders
    vehicles = []
    for name in plan.scenario.vehicle_index:
        day = VehicleDay(vehicle_id=name)
        if run := state.runs.get(name):
            made = sorted([*run.made, *run.late_reported], key=lambda call: call.arrived_at or call.eta or 0)
            day.stops = [_stop(state, orders, call, is_made=True) for call in made]
            day.stops += [_stop(state, orders, call, is_made=False) for call in _in_driving_order(run.ahead)]
            day.broken, day.trip_id, day.depart_at = (
                run.broken,
                run.trip_id or None,
                _time(run.set_off_at or run.free_at),
            )
        vehicles.append(day)
    left_out = [
        LeftOut(**dict(entry), lat=order.lat, lon=order.lon, details=details_of(order))
        for entry in state.unassigned()
        if (order := orders.get(str(entry.order)))
    ]
    return PlanView(
        **dict(summarize(state)),
        date=plan.problem.date,
        dimensions=list(plan.scenario.dimensions),
        policy=state.policy,
        replanning=bool(state.job or state.plan_again_at) and not state.ended,
        vehicles=vehicles,
        unassigned=left_out,
        proposal=_proposal(state, orders),
    )


def view_order(state: PlanState, order_id: str) -> OrderView | None:
    """None if the plan has no such order."""
    order = orders_by_id(VrpProblem.model_validate_json(state.problem)).get(order_id)
    if order is None:
        return None
    status = _status(state, order_id)
    view = OrderView(plan_id=state.plan_id, order_id=order_id, status=status, attempt=state.attempt(order_id))
    view.details, view.reason = details_of(order), state.failed.get(order_id)
    if status == "unassigned":
        view.reason = next((each.detail for each in state.unassigned([order_id])), None)
    elif status != "cancelled":
        _add_call(state, view)
    return view


def _status(state: PlanState, order: str) -> OrderStatus:
    if order in state.done:
        return "delivered"
    if order in state.failed:
        return "failed"
    if order in state.cancelled:
        return "cancelled"
    return (
        "open"
        if state.vehicle_of(order) or (order in state.open_orders and order in state.holders())
        else "unassigned"
    )


def _add_call(state: PlanState, view: OrderView) -> None:
    """Its vehicle and times: of the attempt ahead, or else of the last one made."""
    key, heard = ("delivery", view.order_id), state.heard.get(view.order_id)
    view.vehicle_id = state.vehicle_of(view.order_id) or (heard and heard.vehicle) or None
    view.vehicle_id = view.vehicle_id or next(
        (name for name, run in state.runs.items() if key in [c.key for c in run.made]), None
    )
    if view.vehicle_id is None or view.vehicle_id not in state.runs:
        return
    run = state.runs[view.vehicle_id]
    ahead = [call for call in _in_driving_order(run.ahead) if call.kind == "delivery"]
    made = [call for call in (*run.made, *run.late_reported) if call.key == key]
    if call := next((call for call in ahead if call.key == key), None):
        view.stops_before = ahead.index(call)
        view.eta, view.eta_p10, view.eta_p90 = _time(call.eta), _time(call.eta_p10), _time(call.eta_p90)
    elif made and (view.status != "open" or made[-1].attempt == view.attempt):
        call = made[-1]
        view.arrived_at, view.attempt = _time(call.arrived_at), call.attempt
    if call:
        view.stop_id, view.ready, view.due = call.stop_id, _time(call.ready), _time(call.due)


def _in_driving_order(calls: Sequence[TripCall]) -> list[TripCall]:
    """Those that are cut off come last."""
    return sorted(calls, key=lambda call: (call.eta is None, call.eta or 0))


def _stop(state: PlanState, orders: dict[str, Order], call: TripCall, is_made: bool) -> StopView:
    fields: dict[str, Any] = call.model_dump(include={"lat", "lon", "attempt", "service_s", "reason"})
    times = ("arrived_at",) if is_made else ("eta", "eta_p10", "eta_p90")
    fields |= {name: _time(getattr(call, name)) for name in ("ready", "due", "planned_at", *times)}
    if is_made:
        is_presumed = (
            call.kind == "delivery" and call.id in state.done and call.attempt == state.attempt(call.id)
        )
        fields["status"] = call.outcome or ("delivered" if is_presumed else "arrived")
        fields["late_s"] = max((call.arrived_at or 0) - call.due, 0.0) if call.due else 0.0
    else:
        fields |= {
            "status": "blocked" if call.eta is None and call.for_order else "pending",
            "late_s": call.late_s,
        }
    if call.for_order:
        fields |= {
            "order_id": call.id,
            "pinned": call.id in state.pins,
            "details": details_of(orders[call.id]),
        }
    return StopView(stop_id=call.stop_id, kind=call.stop_kind, **fields)


def _proposal(state: PlanState, orders: dict[str, Order]) -> ProposalView | None:
    replan = state.proposed
    if replan is None or replan.proposal is None:
        return None
    vehicles = []
    for name in replan.changed or replan.drafts:
        run, draft = state.runs.get(name), replan.drafts[name]
        since = {call.key for call in run.made[replan.vehicles[name].made :]} if run else set()
        calls = [call for call in draft.calls if call.key not in since and call.id not in state.cancelled]
        stops = [_stop(state, orders, call, is_made=False) for call in calls]
        vehicles.append(VehicleDay(vehicle_id=name, depart_at=_time(draft.depart_at), stops=stops))
    return ProposalView(sequence=replan.proposal, vehicles=vehicles, unassigned=replan.unassigned)


def _time(seconds: float | None) -> dt.datetime | None:
    return None if seconds is None else to_time(seconds)
