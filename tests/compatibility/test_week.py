"""Problems and plans of the first release, which every later one must read alike."""

import json
from pathlib import Path

from schemas.formats.days import read_days_problem
from schemas.formats.restock import read_restock_problem
from schemas.problems.days import DaysPlan
from schemas.problems.restock import RestockPlan
from workers.context import JobContext
from workers.days import checker as days_checker
from workers.restock import checker as restock_checker
from workers.restock.roads import roads_for

SAMPLES = Path(__file__).parent / "week-1"


def test_a_stored_week_still_fits_its_problem():
    problem = read_days_problem(SAMPLES / "days-problem.json")
    plan = DaysPlan.parse(json.loads((SAMPLES / "days-plan.json").read_text()))
    assert list(days_checker.check_plan(problem, plan)) == []
    assert [row.days for row in plan.customers] == [[2, 5], [2, 5]]


def test_a_stored_restocking_plan_still_fits_its_problem_as_json_and_as_dot():
    plan = RestockPlan.parse(json.loads((SAMPLES / "restock-plan.json").read_text()))
    for name in ("restock-problem.json", "restock.dot"):
        problem = read_restock_problem(SAMPLES / name)
        assert restock_checker.check_plan(problem, roads_for(problem, JobContext()), plan) == []
    assert (plan.delivered, plan.cost) == (30, 176)
