import pytest

from schemas.problems.restock import RestockProblem
from workers.context import JobContext
from workers.restock.checker import check_plan
from workers.restock.generator import Recipe, generate
from workers.restock.job import solve
from workers.restock.roads import roads_for


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda problem, plan: plan.segments.pop(0), "not on board"),
        (lambda problem, plan: plan.segments[0].goods.update(goods=21), "over the capacity"),
        (lambda problem, plan: plan.segments[0].goods.update(goods=51), "does not hold"),
        (lambda problem, plan: plan.segments[1].goods.update(other=1), "does not want"),
        (lambda problem, plan: plan.segments[1].path.pop(), "does not follow the roads"),
        (lambda problem, plan: setattr(plan.segments[1], "cost", 1.0), "the drive costs"),
        (lambda problem, plan: setattr(plan.segments[1], "truck", "ghost"), "no truck ghost"),
        (lambda problem, plan: setattr(plan, "delivered", 91), "delivered is 90"),
        (lambda problem, plan: setattr(plan, "lower_bound", 1e9), "lower bound"),
        (lambda problem, plan: setattr(problem.trucks[0], "max_duration_s", 60), "max_duration_s"),
        (lambda problem, plan: setattr(problem.trucks[0], "end", plan.segments[0].to_node), "ends at"),
    ],
)
def test_each_fault_is_found(spoil, fault):
    problem = RestockProblem.parse(dict(generate(Recipe(), 1)) | {"solver": {"method": "threshold"}})
    plan, roads = solve(problem, JobContext()), roads_for(problem, JobContext())
    assert check_plan(problem, roads, plan) == []
    spoil(problem, plan)
    assert any(fault in found for found in check_plan(problem, roads, plan))
