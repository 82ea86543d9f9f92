"""The `restock` job. With `capacities` it is a sweep, whose runs a worker pool can share out."""

from collections.abc import Sequence

from schemas.errors import FleetwireError
from schemas.problems.restock import RestockPlan, RestockProblem, SweepRow
from workers.context import JobContext, Progress
from workers.restock.bound import lower_bound
from workers.restock.checker import check_plan
from workers.restock.decision_log import decision_log
from workers.restock.encoding import Encoding
from workers.restock.instance import Instance, Routes
from workers.restock.roads import Roads, roads_for
from workers.restock.threshold import decide, routes_of
from workers.searching.budget import Budget, time_budget

DEFAULT_TIME_LIMIT_S = 10.0

_BOUND_SHARE = 0.2  # of the time, at most
_FINISHING_SHARE = 0.02
_FINISHING_S_PER_SEGMENT = 1.5e-3


def solve(problem: RestockProblem, context: JobContext) -> RestockPlan:
    """Raises InputError for a problem at fault. Once cancelled, it returns the best plan so far."""
    runs = split(problem) or [problem]
    counted = problem.solver.iterations is not None or problem.solver.method == "threshold"
    limit_s = context.time_limit_s or (None if counted else DEFAULT_TIME_LIMIT_S * len(runs))
    plans: list[RestockPlan] = []
    with time_budget(context.started, limit_s) as budget:
        context.report(Progress("travel costs"))
        roads = roads_for(problem, context)
        for done, run in enumerate(runs):
            began_s = budget.spent_s
            plan = _run(
                run, roads, context, budget, keep_s=min(budget.left_s, 1e9) * (1 - 1 / (len(runs) - done))
            )
            if faults := check_plan(run, roads, plan):
                raise FleetwireError(f"the plan failed its check: {faults[0]}")
            plan.elapsed_s = round(budget.spent_s - (began_s if done else 0), 3)
            plans.append(plan)
    return merge(problem, plans) if problem.capacities else plans[0]


def _run(
    problem: RestockProblem, roads: Roads, context: JobContext, budget: Budget, keep_s: float
) -> RestockPlan:
    """Leaves `keep_s` of the budget to later runs."""
    encoding = Encoding(problem, roads)
    decisions = decide(encoding.instance, problem.solver.threshold)
    routes = routes_of(decisions, len(problem.trucks))
    if problem.solver.method == "threshold":
        plan = encoding.plan(routes)
        plan.log = list(decision_log(problem, encoding, decisions, plan))
        return plan
    keep_s += _FINISHING_S_PER_SEGMENT * len(decisions)
    routes, bound = _search(encoding.instance, routes, problem.solver.iterations, context, budget, keep_s)
    plan = encoding.plan(routes)
    plan.lower_bound = None if bound is None else round(bound, 6)
    return plan


def _search(
    instance: Instance,
    routes: Routes,
    iterations: int | None,
    context: JobContext,
    budget: Budget,
    keep_s: float,
) -> tuple[Routes, float | None]:
    from workers.restock.search.solver import compile_kernels, improve

    context.report(Progress("lower bound"))
    bound = lower_bound(instance, routes, min((budget.left_s - keep_s) * _BOUND_SHARE, 60), context.cancelled)
    compile_kernels(instance)
    seconds = (budget.left_s - keep_s) * (1 - _FINISHING_SHARE)
    return improve(instance, routes, seconds, iterations, context), bound


def split(problem: RestockProblem) -> list[RestockProblem]:
    """The runs of a sweep, by rising capacity; none if the problem is no sweep."""
    return [problem.with_capacity(capacity) for capacity in sorted(set(problem.capacities))]


def merge(problem: RestockProblem, plans: Sequence[RestockPlan]) -> RestockPlan:
    """The table of a sweep, with the plan of the smallest capacity that does best."""
    rows = [
        SweepRow(
            capacity=capacity,
            cost=plan.cost,
            delivered=plan.delivered,
            segments=len(plan.segments),
            lower_bound=plan.lower_bound,
        )
        for capacity, plan in zip(sorted(set(problem.capacities)), plans, strict=True)
    ]
    best = min(range(len(rows)), key=lambda run: (-rows[run].delivered, rows[run].cost))
    elapsed_s = round(sum(plan.elapsed_s for plan in plans), 3)
    return plans[best].model_copy(
        update={"capacity": rows[best].capacity, "sweep": rows, "elapsed_s": elapsed_s}
    )
