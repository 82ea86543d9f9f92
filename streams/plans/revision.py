"""Compares a job's result with what has happened since it was asked for."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from streams.plans.state import PlanState, Replan, Run, TripCall, TripDraft, goods_for

MAX_AGE_S = 900.0  # beyond the job's own time limit
_LATE_STOP_MIN = 15  # being late at all weighs as much as this many minutes more


class Stale(Exception):
    """The result rests on something that is no longer so. The message says what."""


class Score(NamedTuple):
    """Less is better, in this order."""

    unserved: int
    lateness_min: int  # with a fixed amount for each late stop
    late_stops: int


class Revision(NamedTuple):
    """`drafts` holds only the vehicles that change, each with just the calls that it has yet to make."""

    drafts: dict[str, TripDraft]
    before: Score
    after: Score


def revise(state: PlanState, replan: Replan, now: float) -> Revision:
    """Raises Stale."""
    if now - replan.asked_at > state.policy.time_limit_s + MAX_AGE_S:
        raise Stale(f"it was asked for {now - replan.asked_at:.0f} s ago")
    drafts = {}
    for name, draft in replan.drafts.items():
        run = state.runs.get(name)
        calls = [call for call in draft.calls if not (call.for_order and call.id in state.cancelled)]
        if run and run.broken:
            raise Stale(f"vehicle {name} has broken down")
        since = run.made[replan.vehicles[name].made :] if run else []
        if _is_worth_changing(state, run, since, calls):
            calls = _still_to_do(state, name, run, since, calls) if run else calls
            if run is None or run.set_off_at is None or _keys(calls) != _keys(run.ahead):
                drafts[name] = draft.model_copy(update={"calls": calls})
    _check_orders(state, drafts)
    current = {name: run.ahead for name, run in state.runs.items()}
    revised = current | {name: draft.calls for name, draft in drafts.items()}
    return Revision(drafts, _score(state, current.values()), _score(state, revised.values()))


def _keys(calls: Iterable[TripCall]) -> list[tuple[str, str]]:
    return [call.key for call in calls]


def _is_worth_changing(
    state: PlanState, run: Run | None, since: Sequence[TripCall], calls: Sequence[TripCall]
) -> bool:
    """A vehicle that keeps its orders and is on time is left alone, unless it would finish much sooner."""
    current = [*since, *run.ahead] if run else []
    if {call.key for call in current if call.for_order} != {call.key for call in calls if call.for_order}:
        return True
    if run is None or not any(call.for_order for call in run.ahead):
        return False
    if any(
        call.eta is None or call.late_s > state.policy.late_after_s for call in run.ahead if call.for_order
    ):
        return True
    return (run.ahead[-1].eta or 0) - (calls[-1].eta or 0) > state.policy.change_cost


def _still_to_do(
    state: PlanState, name: str, run: Run, since: Sequence[TripCall], calls: list[TripCall]
) -> list[TripCall]:
    if _keys(since) != _keys(calls[: len(since)]):
        raise Stale(f"vehicle {name} has gone on to other stops")
    calls = calls[len(since) :]
    if run.set_off_at is None:
        return calls
    if not goods_for(calls) <= run.carrying:
        raise Stale(f"vehicle {name} has left without the goods")
    # Goods on board stay on the trip even if the job found no way to them: they come last.
    forgotten = (run.carrying & state.open_orders) - {call.id for call in calls if call.kind == "delivery"}
    kept = [
        call.model_copy(update={"eta": None}) for call in run.ahead if call.for_order and call.id in forgotten
    ]
    last = len(calls) - bool(calls and calls[-1].kind == "end")
    return calls[:last] + kept + calls[last:]


def _check_orders(state: PlanState, drafts: dict[str, TripDraft]) -> None:
    """Each order in a draft must still be open, at the same attempt, and free to go on that vehicle."""
    holders = state.holders()
    elsewhere = {order for order, name in state.scheduled().items() if name not in drafts}
    for name, draft in drafts.items():
        for call in (call for call in draft.calls if call.for_order):
            is_open = call.id in state.open_orders and call.id not in state.awaiting
            if not is_open or call.attempt != state.attempt(call.id):
                raise Stale(f"order {call.id} has been visited meanwhile")
            if call.id in elsewhere or holders.get(call.id, name) != name:
                raise Stale(f"order {call.id} has been loaded or taken by another vehicle")


def _score(state: PlanState, routes: Iterable[Sequence[TripCall]]) -> Score:
    calls = [call for route in routes for call in route if call.for_order and call.eta is not None]
    late = [call.late_s for call in calls if call.late_s > 0]
    reached = {call.id for call in calls if call.kind == "delivery"}
    return Score(
        len(state.open_orders - reached - state.awaiting.keys()),
        round(sum(late) / 60) + _LATE_STOP_MIN * len(late),
        len(late),
    )
