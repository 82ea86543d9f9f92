"""The readers, the timing and the checker against the published solutions."""

import pytest

from benchmarks.best_known import published_routes
from schemas.formats.vrp.reader import read_problem
from schemas.problems.vrp_plan import VrpPlan
from schemas.problems.vrp_resolver import resolve
from workers.vrp.checker import check_plan
from workers.vrp.travel.choice import travel_for


@pytest.mark.parametrize(
    ("name", "rounding", "cost"),
    [
        ("cvrp/X-n101-k25.vrp", "nearest", 27591),
        ("cvrp/X-n1001-k43.vrp", "nearest", 72355),
        ("vrptw/C101.txt", "truncate-1", 827.3),
        ("vrptw/RC201.txt", "truncate-1", 1261.8),
        ("vrptw/R1_10_1.vrp", "truncate-1", 53026.1),
        ("multitrip/R201R0.25.vrp", "truncate-1", 1435.6),
        ("multitrip/C2_2_01R0.5.vrp", "truncate-1", 4702.5),
        ("hfvrp/X242-FSMFD.vrp", "round-3", 18_771_219.242),
        ("mdvrp/PR11A.vrp", "round-3", 6655.548),
        ("mdvrp/PR17B.vrp", "round-3", 4771.155),
        ("tdvrp/dabia/C101_25.json", "none", 24709.17715754648),
        ("tdvrp/dabia/RC201_25.json", "none", 8375.471791615142),
        ("tdvrp/blauth/Blauth-berlin.vrp.json", "none", 46078612.78700368),
    ],
)
def test_a_published_solution_passes_at_its_published_cost(shared_data, name, rounding, cost):
    problem = read_problem(shared_data / name).problem
    scenario = resolve(problem)
    routes = published_routes(shared_data / name)

    assert problem.rounding == rounding
    assert sum(route.cost for route in routes) == pytest.approx(cost, rel=1e-7)
    plan = VrpPlan(cost=cost, routes=routes, unassigned=[])
    assert check_plan(scenario, travel_for(problem, scenario), plan) == []


def test_the_cmt_set_is_not_rounded(shared_data):
    assert read_problem(shared_data / "cvrp/CMT1.vrp").problem.rounding == "none"
