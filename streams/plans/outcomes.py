"""What becomes of an order once its stop is visited or reported: done, tried again, or taken back."""

from typing import cast

from schemas.base import Point
from schemas.messages.stops import Outcome, StopEvent
from streams.plans.ledger import Ledger
from streams.plans.state import Heard, Run, TripCall


def record_visit(plan: Ledger, name: str, call: TripCall, time: float, outcome: str | None) -> None:
    """A call has been made, or left out. An order whose fate is not yet clear awaits its report."""
    state, run = plan.state, plan.state.runs[name]
    run.set_off()
    run.ahead = [each for each in run.ahead if each is not call]
    run.visited, call.arrived_at = run.visited + 1, time
    if outcome == "skipped" and call.kind != "reload":
        run.made.append(call)
    else:
        run.visit(call, time, state.settled)
    if call.kind == "pickup" and outcome != "skipped":
        state.stranded.pop(call.id, None)
    elif call.kind == "delivery" and (outcome == "delivered" or not (outcome or state.policy.confirm)):
        _deliver(plan, name, call.id)
    elif call.kind == "delivery" and call.id in state.open_orders:
        plan.unschedule({call.id}, awaited_from=name)


def hear(plan: Ledger, event: StopEvent) -> None:
    """Take in an event from a vehicle's owner. Repeats and older ones change nothing."""
    run = plan.state.runs.get(event.vehicle_id)
    if run is None or event.kind not in ("departed", "delivered", "failed", "skipped"):
        return
    plan.state.active_at = plan.clock()
    if event.kind != "departed":
        for call in _calls_of(plan, run, event):
            _settle(plan, run, call, event)
    last = run.made[-1] if run.made else None
    is_over = event.kind == "departed" or (event.source == "driver" and event.kind != "skipped")
    if (
        last
        and last.stop_id == event.stop_id
        and is_over
        and event.time.timestamp() >= (last.arrived_at or 0)
    ):
        run.free_at = min(run.free_at, event.time.timestamp())


def retry(plan: Ledger, order: str, not_before: float | None, why: str) -> None:
    """Open a failed order again."""
    state = plan.state
    state.failed.pop(order, None)
    state.open_orders.add(order)
    state.attempts[order] = state.attempt(order) + 1
    state.retry_at[order] = max(not_before or 0, plan.clock())
    plan.want("order_added")
    when = plan.clock_time(state.retry_at[order])
    plan.amended("order_retried", f"order {order} is tried again from {when}: {why}", order_id=order)


def take_back(plan: Ledger, order: str, why: str) -> None:
    """The order has failed for good, unless a dispatcher asks for another attempt."""
    plan.state.open_orders.discard(order)
    plan.state.failed[order] = why
    plan.amended("order_failed", f"order {order} is taken back: {why}", order_id=order)


def _calls_of(plan: Ledger, run: Run, event: StopEvent) -> list[TripCall]:
    """The order calls that an outcome is of: several at a transfer, and a new one if no trip has it."""
    order = event.order_id or event.stop_id
    for calls in (run.ahead, run.made, run.late_reported):
        found = [
            call
            for call in calls
            if call.for_order and (call.stop_id, call.stop_attempt) == (event.stop_id, event.attempt)
        ]
        if found:
            return found
    if event.stop_kind not in (None, "delivery") or order not in plan.scenario.order_index:
        return []
    return [
        TripCall(kind="delivery", id=order, attempt=event.attempt, lat=event.lat or 0, lon=event.lon or 0)
    ]


def _settle(plan: Ledger, run: Run, call: TripCall, event: StopEvent) -> None:
    state, name = plan.state, event.vehicle_id
    before = state.heard.get(call.id)
    if before and before.vehicle == name and (event.sequence or 0) <= before.sequence:
        return
    time = (event.arrived_at or event.time).timestamp()
    if any(each is call for each in run.ahead):
        record_visit(plan, name, call, time, event.kind)
    elif call.arrived_at is None and event.kind == "delivered":  # it was done although it had been taken off
        call.arrived_at = time
        run.late_reported.append(call)
    call.outcome, call.reason = cast(Outcome, event.kind), event.reason
    if call.outcome == "delivered" and call.kind == "pickup":
        return
    if call.outcome == "delivered":
        _deliver(plan, name, call.id)
    elif _can_fail(plan, name, call, event):
        _fail(plan, run, call, event, was_reported=bool(before and before.is_delivery_reported))
    else:
        return
    is_reported = call.outcome == "delivered" and event.report_id is not None
    state.heard[call.id] = Heard(vehicle=name, sequence=event.sequence or 0, is_delivery_reported=is_reported)


def _deliver(plan: Ledger, name: str, order: str) -> None:
    state = plan.state
    state.done.add(order)
    state.open_orders.discard(order)
    state.cancelled.discard(order)
    for known in (state.failed, state.stranded, state.retry_at):
        known.pop(order, None)
    if state.awaiting.get(order) == name:  # its vehicle knows, so its trip stands
        del state.awaiting[order]
    if order not in state.heard or state.heard[order].vehicle != name:
        state.heard[order] = Heard(vehicle=name)
    plan.unschedule({order})


def _can_fail(plan: Ledger, name: str, call: TripCall, event: StopEvent) -> bool:
    """Word of a failure is void once the order has moved on: to another vehicle, attempt or end."""
    state, order = plan.state, call.id
    if order in state.done:
        is_own = order not in state.heard or state.heard[order].vehicle == name
        is_latest = call.attempt == state.attempt(order) or event.corrects == "delivered"
        return is_own and is_latest and call.kind == "delivery"
    is_own = call.arrived_at is not None and state.vehicle_of(order) in (None, name)
    return is_own and call.attempt == state.attempt(order) and order not in state.cancelled


def _fail(plan: Ledger, run: Run, call: TripCall, event: StopEvent, was_reported: bool) -> None:
    """One that was reported delivered is tried again only if a dispatcher asks."""
    state, policy, order = plan.state, plan.state.policy, call.id
    state.done.discard(order)
    state.awaiting.pop(order, None)
    if call.kind == "pickup" or not call.brings_goods:
        run.carrying.discard(order)
    if call.is_transfer:
        state.stranded[order] = Point(lat=call.lat, lon=call.lon)
    state.open_orders.discard(order)
    plan.unschedule({order})
    why = event.reason or f"the driver says {event.kind}"
    is_wanted = policy.on_failure == "retry" or (policy.on_failure == "as_reported" and event.retry_after)
    if is_wanted and state.attempt(order) < policy.max_attempts and not (was_reported or state.ended):
        after = event.retry_after or event.time
        retry(plan, order, after.timestamp() + (0 if event.retry_after else policy.retry_after_s), why)
    elif state.failed.get(order) != why:
        take_back(plan, order, why)
