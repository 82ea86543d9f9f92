"""Asks for a plan of what remains, and applies, proposes or discards the answer."""

from collections.abc import Sequence

from schemas.errors import InputError
from schemas.limits import MAX_TEXT_CHARS
from schemas.messages.jobs import Job, Result
from schemas.messages.plans import Cause
from schemas.problems.vrp_plan import VrpPlan
from streams.plans.ledger import Ledger
from streams.plans.remainder import Remainder
from streams.plans.revision import Revision, Stale, revise
from streams.plans.state import Attempt, Draft
from streams.plans.trips import draft_of, end_call

JOB_PREFIX = "replan:"
_RETRY_S = 600.0  # after a failed job, and while an order has no vehicle


def plan_of_job(job_id: str) -> str:
    return job_id.removeprefix(JOB_PREFIX).rpartition(":")[0]


def ask(plan: Ledger, now: float) -> None:
    state = plan.state
    plan.load_leavers()
    state.proposed = None
    causes, state.causes, state.plan_again_at = state.causes, [], None
    remainder = Remainder(state, plan.problem, plan.scenario, plan.positions, now)
    if remainder.problem is None:
        plan.update("failed", causes=causes, detail="no vehicle is left")
    elif remainder.problem.orders:
        state.jobs += 1
        job_id = f"{JOB_PREFIX}{state.plan_id}:{state.dispatched_at:.0f}-{state.jobs}"
        state.job = Attempt(job_id=job_id, asked_at=now, causes=causes, vehicles=remainder.snapshots)
        problem = remainder.problem.model_dump(mode="json", exclude_defaults=True)
        plan.outbox.append(
            Job(job_id=job_id, kind="vrp", problem=problem, time_limit_s=state.policy.time_limit_s)
        )
        plan.update("replanning", causes=causes, job_id=job_id)


def receive(plan: Ledger, result: Result) -> None:
    """Take in a job's outcome, with its whole result."""
    attempt = plan.state.job
    if attempt is None or attempt.job_id != result.job_id:
        return
    plan.state.job = None
    try:
        if result.status != "succeeded":
            raise InputError(result.error or f"the job was {result.status}")
        _read_result(plan, attempt, VrpPlan.parse(result.result, "result"))
    except InputError as error:
        give_up(plan, attempt, "failed", str(error))
    else:
        conclude(plan, attempt, apply=plan.state.policy.mode == "apply")


def _read_result(plan: Ledger, attempt: Attempt, answer: VrpPlan) -> None:
    routes = {str(route.vehicle): draft_of(plan.scenario, route) for route in answer.routes}
    for call in (call for draft in routes.values() for call in draft.calls):
        if call.kind == "pickup" and call.id in plan.state.stranded:
            call.ready = call.due = None  # those are the hours of its first pickup
    for name, snapshot in attempt.vehicles.items():
        run = plan.state.runs.get(name)
        draft = routes.get(name) or Draft(
            calls=end_call(plan.scenario, plan.shift(name)) if run and run.ahead else []
        )
        attempt.drafts[name] = draft.model_copy(update={"calls": snapshot.committed + draft.calls})
    attempt.unassigned = answer.unassigned


def give_up(plan: Ledger, attempt: Attempt, kind: str, detail: str) -> None:
    for cause in attempt.causes:
        plan.want(cause, _RETRY_S if kind == "failed" else None)
    plan.update(kind, causes=attempt.causes, job_id=attempt.job_id, detail=detail[:MAX_TEXT_CHARS])


def conclude(plan: Ledger, attempt: Attempt, apply: bool) -> None:
    plan.load_leavers()
    try:
        revision = revise(plan.state, attempt, plan.clock())
    except Stale as stale:
        return give_up(plan, attempt, "stale", str(stale))
    if not _is_better(revision, attempt.causes):
        _report(plan, "kept", attempt, revision._replace(drafts={}, after=revision.before))
    elif apply:
        _report(plan, "applied", attempt, revision)
        plan.tolerate(revision.drafts)
        for name, draft in revision.drafts.items():
            plan.issue(name, draft)
    else:
        _report(plan, "proposed", attempt, revision)
        attempt.proposal, plan.state.proposed = plan.state.sequence, attempt
    if any(entry.limit in (None, "cut_off") and entry.reason != "skipped" for entry in attempt.unassigned):
        plan.want("unassigned", _RETRY_S)
    skipped = {str(entry.order) for entry in attempt.unassigned if entry.reason == "skipped"}
    plan.state.open_orders -= skipped & plan.state.unplanned()


def _report(plan: Ledger, kind: str, attempt: Attempt, revision: Revision) -> None:
    plan.update(
        kind,
        causes=attempt.causes,
        job_id=attempt.job_id,
        changes=plan.changes(revision.drafts),
        unassigned=attempt.unassigned,
        late_stops_before=revision.before.late_stops,
        late_stops_after=revision.after.late_stops,
    )


def _is_better(revision: Revision, causes: Sequence[Cause]) -> bool:
    """A cancelled order may leave a shorter way to do the rest; other causes ask for a gain in service."""
    as_good = revision.after == revision.before and "order_cancelled" in causes
    return bool(revision.drafts) and (revision.after < revision.before or as_good)
