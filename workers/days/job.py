"""The `days` job: choose each customer's days, compare them with today's, and check the plan."""

import numpy as np

from graphstore.arrays import I64
from schemas.errors import FleetwireError
from schemas.problems.days import Comparison, DaysPlan, DaysProblem
from workers.context import JobContext, Progress
from workers.days.checker import check_plan
from workers.days.encoding import mask_of
from workers.days.planner import Planner
from workers.days.trees import assign_days
from workers.days.week import Routes
from workers.days.workday import prepare_workdays
from workers.searching.budget import Budget, time_budget

DEFAULT_TIME_LIMIT_S = 30.0

_PLANNING_SHARE = 0.98  # of the time that is left at each step; the rest is for checking and answering
_TODAY_SHARE = 0.3
_TREES_SHARE = 0.5
_SCORING_SHARE = 0.4


def solve(problem: DaysProblem, context: JobContext) -> DaysPlan:
    """Raises InputError for a week that is provably impossible; one that is only not solved has `faults`.

    Once cancelled, it returns the best plan so far.
    """
    limit_s = context.time_limit_s or (DEFAULT_TIME_LIMIT_S if problem.solver.iterations is None else None)
    with time_budget(context.started, limit_s) as budget:
        workdays = prepare_workdays(problem, context)
        planner = Planner(problem, workdays, context, budget)
        plan = _best_plan(problem, planner, context, budget)
        for fault in check_plan(problem, plan):
            raise FleetwireError(f"the plan failed its check: {fault}")
        if problem.tree_model and not context.cancelled():
            context.report(Progress("scoring by trees"))
            _score(problem, planner, plan, budget)
        plan.elapsed_s = round(budget.spent_s, 3)
    return plan


def _current_days(problem: DaysProblem) -> I64:
    return np.array([mask_of(problem.current_of(customer)) for customer in problem.customers])


def _best_plan(problem: DaysProblem, planner: Planner, context: JobContext, budget: Budget) -> DaysPlan:
    current, keepable = _current_days(problem), planner.week.customers["current"]
    share, method = _PLANNING_SHARE - _SCORING_SHARE * bool(problem.tree_model), problem.solver.method
    today: DaysPlan | None = None
    start: Routes | None = None
    if current.any() and not (current & ~planner.encoding.servable).any():
        today, routes = planner.plan(share * _TODAY_SHARE, fixed=current)
        start = [[customer for customer in route if keepable[customer]] for route in routes]
    if method == "default":
        plan, _ = planner.plan(share, start=start)
        if (
            today
            and not today.faults
            and (current == keepable).all()
            and (plan.faults or today.cost <= plan.cost)
        ):
            plan = today
    else:
        context.report(Progress("growing trees"))
        kept_s = min(budget.left_s, 1e9) * (1 - share * _TREES_SHARE)
        days = assign_days(
            planner.week, method == "many-trees", lambda: budget.left_s <= kept_s or context.cancelled()
        )
        plan, _ = planner.plan(share, fixed=days)
    if current.any():
        cost = today.cost if today and not any(day.unassigned for day in today.days) else None
        plan.comparison = Comparison(
            current_cost=cost,
            saving=None if cost is None else round(cost - plan.cost, 6),
            moved=[row.id for row in plan.customers if row.current_days not in (None, row.days)],
        )
    return plan


def _score(problem: DaysProblem, planner: Planner, plan: DaysPlan, budget: Budget) -> None:
    from workers.days.ptree import score

    assert problem.tree_model
    if plan.comparison:
        seconds = budget.left_s * 0.45
        plan.comparison.current_tree_score = score(
            planner.week, _current_days(problem), problem.tree_model, seconds
        )
    days = np.array([mask_of(tuple(row.days)) for row in plan.customers])
    plan.tree_score = score(planner.week, days, problem.tree_model, budget.left_s * 0.9)
