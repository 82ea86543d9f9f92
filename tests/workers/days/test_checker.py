import pytest

from fleetwire.reproduce.delivery_days import valley
from schemas.problems.days import DayLimit, DaysSolverOptions
from workers.context import JobContext
from workers.days.checker import broken_limits, check_plan
from workers.days.job import solve
from workers.days.workday import prepare_workdays


def move_beyond_the_cap(problem, plan):
    problem.max_changes, plan.customers[0].current_days = 0, [2, 5]


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda problem, plan: plan.days.pop(), "each day once"),
        (lambda problem, plan: plan.days[0].routes.clear(), "customer 1 may not have days [4]"),
        (lambda problem, plan: plan.customers[0].days.pop(), "table of customers"),
        (lambda problem, plan: setattr(plan, "cost", 1), "sum of the days"),
        (lambda problem, plan: plan.days[1].routes[0].stops.append("ghost"), "table of customers"),
        (lambda problem, plan: setattr(problem.customers[1], "min_spacing_days", 3), "customer 2 may not"),
        (lambda problem, plan: setattr(problem.customers[1], "closed_days", ["Fri"]), "customer 2 may not"),
        (
            lambda problem, plan: problem.day_limits.append(DayLimit(day=1, capacity=9)),
            "Mon: 10 (quantity) is over",
        ),
        (move_beyond_the_cap, "max_changes is 0"),
    ],
)
def test_each_fault_is_found(spoil, fault):
    problem = valley({})
    problem.solver = DaysSolverOptions(iterations=0)
    plan = solve(problem, JobContext())
    spoil(problem, plan)
    workdays = prepare_workdays(problem, JobContext())
    found = list(check_plan(problem, plan)) or list(broken_limits(problem, workdays, plan))
    assert any(fault in each for each in found), found
