"""Follows the vehicles by their ETAs, and notices the stops that turn late or are cut off."""

from collections.abc import Sequence

from schemas.messages.etas import Etas, StopEta
from streams.plans.jobs import abandon_job
from streams.plans.ledger import BLOCKED_S, Ledger
from streams.plans.outcomes import record_visit
from streams.plans.state import TripCall

_LATER_AGAIN_S = 300.0  # a stop that is known to be late causes another job once it is this much later


def observe(plan: Ledger, etas: Etas) -> None:
    """Take in a vehicle's progress."""
    run = plan.state.runs.get(etas.vehicle_id)
    if run and etas.trip_id == run.old_trip_id:
        _take_overlooked(plan, etas)
    if run is None or etas.trip_id != run.trip_id or etas.sequence <= run.sequence:
        return
    run.sequence, plan.state.active_at = etas.sequence, plan.clock()
    plan.mark_departing_loaded()
    _take_back_visits(plan, etas)
    stops = _paired(run.ahead, etas)
    for call, stop in stops:
        if stop.status != "visited":
            times = (time.timestamp() if time else None for time in (stop.eta, stop.eta_p10, stop.eta_p90))
            call.eta, call.eta_p10, call.eta_p90 = times
            if call.for_order:
                _judge(plan, call)
    for call, stop, time in _visits(stops, etas):
        if any(each is call for each in run.ahead):
            record_visit(plan, etas.vehicle_id, call, time, stop.outcome)


def _paired(calls: Sequence[TripCall], etas: Etas) -> list[tuple[TripCall, StopEta]]:
    stops = {stop.stop_index: stop for stop in etas.stops}
    return [(call, stops[call.stop_index]) for call in calls if call.stop_index in stops]


def _visits(stops: Sequence[tuple[TripCall, StopEta]], etas: Etas) -> list[tuple[TripCall, StopEta, float]]:
    """Those that were visited, in order of time."""
    visits = [
        (call, stop, (stop.eta or etas.time).timestamp()) for call, stop in stops if stop.status == "visited"
    ]
    return sorted(visits, key=lambda visit: visit[2])


def _take_back_visits(plan: Ledger, etas: Etas) -> None:
    """A stop that awaited its report is pending again if its arrival has proved to be a mistake."""
    state, run = plan.state, plan.state.runs[etas.vehicle_id]
    awaited = {call.id: call for call in run.made if call.kind == "delivery" and call.id in state.awaiting}
    for call, stop in _paired(list(awaited.values()), etas):
        if stop.status != "visited" and stop.stop_id == call.stop_id:
            del state.awaiting[call.id]
            run.made, call.arrived_at = [each for each in run.made if each is not call], None
            eta = stop.eta.timestamp() if stop.eta else 0
            later = (
                at
                for at, each in enumerate(run.ahead)
                if each.kind in ("reload", "end") or (each.eta or 0) > eta
            )
            run.ahead.insert(next(later, len(run.ahead)), call)
            abandon_job(plan, f"order {call.id} has not been visited after all")


def _take_overlooked(plan: Ledger, etas: Etas) -> None:
    """Deliveries made on a trip as it was being replaced must not be made again."""
    state, run = plan.state, plan.state.runs[etas.vehicle_id]
    for call, stop, time in _visits(_paired(run.old_ahead, etas), etas):
        run.old_ahead = [each for each in run.old_ahead if each is not call]
        is_undecided = (
            call.id not in state.done and call.id not in state.failed and call.id not in state.awaiting
        )
        if (
            call.kind == "delivery"
            and is_undecided
            and call.attempt == state.attempt(call.id)
            and not run.broken
        ):
            record_visit(plan, etas.vehicle_id, call, time, stop.outcome)


def _judge(plan: Ledger, call: TripCall) -> None:
    tolerated, key = plan.state.tolerated, ":".join(call.key)
    if call.eta is not None and (tolerated.get(key) == BLOCKED_S or not call.late_s):
        tolerated.pop(key, None)
    late_s = BLOCKED_S if call.eta is None else call.late_s
    if late_s > (tolerated[key] + _LATER_AGAIN_S if key in tolerated else plan.state.policy.late_after_s):
        tolerated[key] = late_s
        plan.want("blocked" if call.eta is None else "late")
