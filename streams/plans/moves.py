"""Moves an order to the vehicle that a dispatcher names, or says what that would cost.

A short job plans just the two vehicles, with every other order staying where it is. Nothing changes until its
result is known to serve them all.
"""

from collections.abc import Sequence

from graphstore.network.earth import distance_m
from schemas.errors import InputError
from schemas.messages.plans import PlanCommand, Price
from streams.plans.jobs import abandon_job, send_job
from streams.plans.ledger import Ledger
from streams.plans.remainder import Remainder
from streams.plans.revision import Revision, Stale, revise
from streams.plans.state import Move, PlanState, Replan, Run, TripCall

MAX_MOVES = 8  # being worked out at once, and previews that can still be accepted

_TIME_LIMIT_S = 1.0
_AT_START_M = 150.0


def ask_move(plan: Ledger, command: PlanCommand) -> None:
    """Send the job, whose result answers the command. Raises InputError."""
    state, order, vehicle = plan.state, plan.open_order(command.order_id), str(command.vehicle_id)
    plan.shift(vehicle)
    if len(state.moves) >= MAX_MOVES:
        raise InputError(f"{MAX_MOVES} moves are being worked out; wait for their answers")
    move = Move(
        order=order, vehicle=vehicle, **command.model_dump(include={"preview", "from_depot", "command_id"})
    )
    trial = state.model_copy(deep=True)
    _hand_over(plan, trial, move)
    remainder = Remainder(trial, plan.problem, plan.scenario, plan.positions, plan.clock(), move)
    if vehicle not in remainder.snapshots:
        raise InputError(f"vehicle_id: vehicle {vehicle!r} has broken down, or its shift is over")
    replan = send_job(plan, remainder, [], min(_TIME_LIMIT_S, state.policy.time_limit_s))
    replan.move, plan.answering = move, None
    state.moves.append(replan)


def conclude_move(plan: Ledger, replan: Replan, apply: bool) -> None:
    """Apply or propose the move that a job has worked out, or say why not."""
    state, move = plan.state, replan.move
    assert move is not None
    plan.mark_departing_loaded()
    about = {
        "change": "order_moved",
        "order_id": move.order,
        "vehicle_id": move.vehicle,
        "job_id": replan.job_id,
    }
    try:
        revision = _revise(plan, replan, move)
    except (Stale, InputError) as stale:
        return plan.update("stale", detail=str(stale), **about)
    if why := _obstacle(state, replan, move):
        return plan.update("kept", detail=why, **about | {"change": "nothing"})
    about_effect = {
        "changes": plan.changes(revision.drafts),
        "price": _price(state, revision, plan.clock()),
        "late_stops_before": revision.before.late_stops,
        "late_stops_after": revision.after.late_stops,
    }
    detail = f"order {move.order}: {state.vehicle_of(move.order) or 'no vehicle'} → {move.vehicle}"
    plan.update("applied" if apply else "proposed", detail=detail, **about, **about_effect)
    if apply:
        _hand_over(plan, state, move)
        plan.tolerate(revision.drafts)
        plan.issue_all(revision.drafts)
        abandon_job(plan, f"order {move.order} has been moved")
    else:
        replan.proposal = state.sequence
        state.previews = [*state.previews, replan][-MAX_MOVES:]


def _revise(plan: Ledger, replan: Replan, move: Move) -> Revision:
    trial = plan.state.model_copy(deep=True)
    plan.open_order(move.order)
    for name, snapshot in replan.vehicles.items():
        if snapshot.issued_at != (trial.runs[name].issued_at if name in trial.runs else 0):
            raise Stale(f"vehicle {name} has had a new trip meanwhile")
    _hand_over(plan, trial, move)
    return revise(trial, replan, plan.clock())


def _hand_over(plan: Ledger, state: PlanState, move: Move) -> None:
    """Pin the order, and shift its goods if the vehicles are still at the depot. Raises InputError."""
    order = plan.scenario.orders[plan.scenario.order_index[move.order]]
    holder = state.holders().get(move.order)
    if holder not in (None, move.vehicle):
        is_unloadable = _is_at_start(plan, str(holder)) and not order.on_board
        if not is_unloadable and not (move.from_depot and order.pickup is None):
            advice = "; `from_depot` (--from-depot) sends other goods from the depot" * (order.pickup is None)
            raise InputError(f"order_id: the goods of order {move.order!r} are on vehicle {holder!r}{advice}")
        state.runs[str(holder)].carrying.discard(move.order)
    if move.from_depot:
        state.stranded.pop(move.order, None)
    state.pins[move.order] = move.vehicle
    run = state.runs.get(move.vehicle)
    is_at_depot = order.pickup is None and move.order not in state.stranded and order.release <= plan.clock()
    shift = plan.shift(move.vehicle)
    starts_there = shift.depot is not None and shift.start == shift.depot.site
    if (
        run
        and run.set_off_at is not None
        and is_at_depot
        and starts_there
        and _is_at_start(plan, move.vehicle)
    ):
        run.load({move.order})


def _is_at_start(plan: Ledger, name: str) -> bool:
    """By its last fix, or with none since it was to leave, by the clock."""
    run, position = plan.state.runs[name], plan.positions.get(name)
    if run.made:
        return False
    if position and position.time >= run.free_at:
        return bool(distance_m(position.lat, position.lon, run.place.lat, run.place.lon) <= _AT_START_M)
    return plan.clock() <= run.free_at + plan.state.policy.commit_s


def _obstacle(state: PlanState, replan: Replan, move: Move) -> str | None:
    """Why the move cannot be made. Another order that is cut off is no reason."""
    for entry in sorted(replan.unassigned, key=lambda entry: str(entry.order) != move.order):
        if str(entry.order) == move.order:
            return f"vehicle {move.vehicle} cannot take order {move.order}: {entry.detail}"
        if entry.limit != "cut_off" and state.vehicle_of(str(entry.order)):
            return (
                f"with order {move.order} on {move.vehicle}, order {entry.order} is left out: {entry.detail}"
            )
    return None


def _price(state: PlanState, revision: Revision, now: float) -> Price:
    metres, seconds, late = 0.0, 0.0, set[str]()
    before = [(state.runs[name], state.runs[name].ahead) for name in revision.drafts if name in state.runs]
    after = [(state.runs.get(name), draft.calls) for name, draft in revision.drafts.items()]
    for sign, routes in ((1, after), (-1, before)):
        for run, calls in routes:
            shares = _shares_left(run, calls, now)
            metres += sign * sum(call.distance_m * share for call, share in zip(calls, shares, strict=True))
            seconds += sign * sum(call.driving_s * share for call, share in zip(calls, shares, strict=True))
            found = {call.id for call in calls if call.for_order and call.late_s > 0}
            late = late | found if sign > 0 else late - found
    return Price(distance_m=round(metres), driving_s=round(seconds), late_orders=[*sorted(late)])


def _shares_left(run: Run | None, calls: Sequence[TripCall], now: float) -> list[float]:
    """How much of the drive to each call lies ahead."""
    shares = [1.0] * len(calls)
    if run and run.set_off_at is not None and now > run.free_at and calls and (first := calls[0]).eta:
        shares[0] = min(max((first.eta or 0) - now, 0) / max(first.driving_s, 1), 1.0)
    return shares
