"""Follows the vehicles by their ETAs, and notices the stops that turn late or are cut off."""

import datetime as dt
from collections.abc import Sequence

from schemas.messages.etas import Etas
from streams.plans.ledger import BLOCKED_S, Ledger
from streams.plans.state import Call, Run

_LATER_AGAIN_S = 300.0  # a stop that is known to be late causes another job once it is this much later


def observe(plan: Ledger, etas: Etas) -> None:
    """Take in a vehicle's progress."""
    run = plan.state.runs.get(etas.vehicle_id)
    visits = [stop.eta or etas.time for stop in etas.stops if stop.status == "visited"]
    if run and etas.trip_id == run.old_trip_id:
        _overlooked(plan, run, visits[run.old_visited :])
    if run is None or etas.trip_id != run.trip_id or etas.sequence <= run.sequence:
        return
    run.sequence, plan.state.active_at = etas.sequence, plan.clock()
    plan.load_leavers()
    for time in visits[run.visited :][: len(run.ahead)]:
        run.set_off()
        run.visited += 1
        _visit(plan, run, run.ahead.pop(0), time.timestamp())
    for call, stop in zip(run.ahead, etas.stops[run.visited :], strict=False):
        call.eta = stop.eta.timestamp() if stop.eta else None
        if call.for_order:
            _judge(plan, call)


def _visit(plan: Ledger, run: Run, call: Call, time: float) -> None:
    run.visit(call, time, plan.state.settled if call.kind in ("reload", "end") else set())
    if call.kind == "pickup":
        plan.state.stranded.pop(call.id, None)
    elif call.kind == "delivery":
        plan.state.open_orders.discard(call.id)
        plan.state.cancelled.discard(call.id)
        plan.state.done.add(call.id)


def _overlooked(plan: Ledger, run: Run, times: Sequence[dt.datetime]) -> None:
    """Deliveries made on a trip as it was being replaced must not be made again."""
    for time in times[: len(run.old_ahead)]:
        call = run.old_ahead.pop(0)
        run.old_visited += 1
        if call.kind == "delivery" and call.id not in plan.state.done:
            _visit(plan, run, call, time.timestamp())
            plan.withdraw(call.id)


def _judge(plan: Ledger, call: Call) -> None:
    tolerated, key = plan.state.tolerated, ":".join(call.key)
    if call.eta is not None and (tolerated.get(key) == BLOCKED_S or not call.late_s):
        tolerated.pop(key, None)
    late_s = BLOCKED_S if call.eta is None else call.late_s
    if late_s > (tolerated[key] + _LATER_AGAIN_S if key in tolerated else plan.state.policy.late_after_s):
        tolerated[key] = late_s
        plan.want("blocked" if call.eta is None else "late")
