"""Asks for a plan of what remains, and applies, proposes or discards the answer."""

from collections.abc import Sequence

from schemas.errors import InputError
from schemas.messages.jobs import Job, Result
from schemas.messages.plans import Cause
from schemas.problems.vrp_plan import VrpPlan
from streams.jobs.scripts import REPLAN_PREFIX
from streams.plans.ledger import Ledger
from streams.plans.outcomes import take_back
from streams.plans.remainder import Remainder
from streams.plans.revision import Revision, Stale, revise
from streams.plans.state import Replan, TripDraft
from streams.plans.trips import draft_of, end_call

_RETRY_S = 600.0  # after a failed job, and while an order has no vehicle


def plan_of_job(job_id: str) -> str:
    """The plan that a re-planning job belongs to."""
    return job_id.removeprefix(REPLAN_PREFIX).rpartition(":")[0]


def ask(plan: Ledger, now: float) -> None:
    """Send a job for all that remains."""
    state = plan.state
    plan.mark_departing_loaded()
    state.proposed = None
    causes, state.causes, state.plan_again_at = state.causes, [], None
    for name, run in state.runs.items():
        if run.is_back and now > plan.shift(name).due:  # its driver has gone home, and its goods are unloaded
            run.carrying = set()
    remainder = Remainder(state, plan.problem, plan.scenario, plan.positions, now)
    if remainder.problem is None:
        plan.update("failed", causes=causes, detail="no vehicle is left")
        if any(run.broken and now < plan.shift(name).due for name, run in state.runs.items()):
            plan.want("unassigned", _RETRY_S)  # one may yet be brought back, or added
    elif remainder.problem.orders:
        state.job = send_job(plan, remainder, causes, state.policy.time_limit_s)
        plan.update("replanning", causes=causes, job_id=state.job.job_id)


def send_job(plan: Ledger, remainder: Remainder, causes: list[Cause], time_limit_s: float) -> Replan:
    """Put a job in the outbox, and return what its result is to be compared with."""
    state = plan.state
    assert remainder.problem is not None
    state.jobs += 1
    job_id = f"{REPLAN_PREFIX}{state.plan_id}:{state.dispatched_at:.0f}-{state.jobs}"
    problem = remainder.problem.model_dump(mode="json", exclude_defaults=True)
    plan.outbox.append(Job(job_id=job_id, kind="vrp", problem=problem, time_limit_s=time_limit_s))
    seen = {
        "vehicles": remainder.snapshots,
        "attempts": dict(state.attempts),
        "stranded": set(state.stranded),
    }
    return Replan.parse({"job_id": job_id, "asked_at": plan.clock(), "causes": causes} | seen)


def abandon_job(plan: Ledger, why: str) -> None:
    """Cancel the job under way and drop the proposal, which rest on what is no longer so, and ask again."""
    state = plan.state
    if state.job:
        plan.outbox.append(Job(job_id=state.job.job_id, cancelled=True))
    for replan in filter(None, (state.job, state.proposed)):
        give_up(plan, replan, "stale", why)
    state.job = state.proposed = None


def read_result(plan: Ledger, replan: Replan, result: Result) -> bool:
    """Put a job's routes in its `Replan`. Returns False, having said so, if the job has failed."""
    try:
        if result.status != "succeeded":
            raise InputError(result.error or f"the job was {result.status}")
        _read_routes(plan, replan, VrpPlan.parse(result.result, "result"))
    except InputError as error:
        give_up(plan, replan, "failed", str(error))
        return False
    return True


def _read_routes(plan: Ledger, replan: Replan, answer: VrpPlan) -> None:
    state = plan.state
    routes = {str(route.vehicle): draft_of(plan.scenario, route) for route in answer.routes}
    for call in (call for draft in routes.values() for call in draft.calls if call.for_order):
        call.attempt = replan.attempts.get(call.id, 1)
        if call.kind == "pickup" and call.id in replan.stranded:
            call.is_transfer, call.ready, call.due = True, None, None  # not the hours of its first pickup
        elif retry_at := state.retry_at.get(call.id):
            call.ready = max(call.ready or 0, retry_at)
            call.due = call.due if call.due and call.due > retry_at else None
    for name, snapshot in replan.vehicles.items():
        run = state.runs.get(name)
        way_home = end_call(plan.scenario, plan.shift(name)) if run and run.ahead else []
        draft = routes.get(name) or TripDraft(calls=way_home)
        replan.drafts[name] = draft.model_copy(update={"calls": snapshot.committed + draft.calls})
    replan.unassigned = answer.unassigned


def give_up(plan: Ledger, replan: Replan, kind: str, detail: str) -> None:
    """Tell that a job came to nothing, and ask for another."""
    for cause in replan.causes:
        plan.want(cause, _RETRY_S if kind == "failed" else None)
    plan.update(kind, detail, causes=replan.causes, job_id=replan.job_id)


def conclude(plan: Ledger, replan: Replan, apply: bool) -> None:
    """Apply or propose a job's routes, if they are still possible and better than the present ones."""
    state = plan.state
    plan.mark_departing_loaded()
    try:
        revision = revise(state, replan, plan.clock())
    except Stale as stale:
        return give_up(plan, replan, "stale", str(stale))
    state.reasons |= {str(entry.order): entry for entry in replan.unassigned}
    if not _is_better(revision, replan.causes):
        _report(plan, "kept", replan, revision._replace(drafts={}, after=revision.before))
    elif apply:
        _report(plan, "applied", replan, revision)
        plan.tolerate(revision.drafts)
        plan.issue_all(revision.drafts)
    else:
        _report(plan, "proposed", replan, revision)
        replan.proposal, replan.changed, state.proposed = state.sequence, list(revision.drafts), replan
    _deal_with_unassigned(plan, replan)


def _deal_with_unassigned(plan: Ledger, replan: Replan) -> None:
    state, unplanned = plan.state, plan.state.unplanned()
    for entry in replan.unassigned:
        order = str(entry.order)
        if entry.reason == "not_fitted" or entry.limit == "cut_off":
            plan.want("unassigned", _RETRY_S)
        elif (
            order in unplanned
            and order in state.retry_at
            and replan.attempts.get(order) == state.attempt(order)
        ):
            take_back(plan, order, f"it cannot be tried again: {entry.detail}")
        elif order in unplanned and entry.reason == "skipped":
            state.open_orders.discard(order)
    state.reasons = {
        order: entry
        for order, entry in state.reasons.items()
        if order in unplanned or entry.reason == "skipped"
    }


def _report(plan: Ledger, kind: str, replan: Replan, revision: Revision) -> None:
    """`unassigned` has the orders that will be on no trip, and those on one that are cut off."""
    state, drafts = plan.state, revision.drafts
    kept = {order for order, name in state.scheduled().items() if name not in drafts} | state.awaiting.keys()
    kept |= {call.id for draft in drafts.values() for call in draft.calls if call.for_order}
    cut_off = {str(entry.order) for entry in replan.unassigned if entry.limit == "cut_off"}
    plan.update(
        kind,
        causes=replan.causes,
        job_id=replan.job_id,
        changes=plan.changes(drafts),
        unassigned=state.unassigned(sorted(state.open_orders - (kept - cut_off))),
        late_stops_before=revision.before.late_stops,
        late_stops_after=revision.after.late_stops,
    )


def _is_better(revision: Revision, causes: Sequence[Cause]) -> bool:
    """A cancelled order may leave a shorter way to do the rest; other causes ask for a gain in service."""
    as_good = revision.after == revision.before and "order_cancelled" in causes
    return bool(revision.drafts) and (revision.after < revision.before or as_good)
