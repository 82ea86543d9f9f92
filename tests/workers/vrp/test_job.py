"""Whole jobs on a plane and on matrices. `solve` itself refuses a plan that fails the checker."""

import math
import random
from itertools import pairwise, permutations

import pytest

from schemas.errors import InputError
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_resolver import resolve
from workers.vrp.leftovers import use_idle_vehicles
from workers.vrp.margins import Margins
from workers.vrp.travel.choice import travel_for

DEPOT = {"x": 0, "y": 0}


def at(x, y=0, **fields):
    return {"x": x, "y": y, **fields}


def problem(orders, *vehicles, **fields):
    return {"depot": DEPOT, "vehicles": list(vehicles) or [{}], "orders": orders, **fields}


def brute_force(orders, capacity):
    """The shortest way to cut any order of the stops into loads that fit."""

    def length(trip):
        return sum(math.dist(a, b) for a, b in pairwise([(0, 0), *((o["x"], o["y"]) for o in trip), (0, 0)]))

    def best_cut(tour):
        fitting = (n for n in range(1, len(tour) + 1) if sum(o["quantity"] for o in tour[:n]) <= capacity)
        return min((length(tour[:n]) + best_cut(tour[n:]) for n in fitting), default=0)

    return min(map(best_cut, permutations(orders)))


@pytest.mark.parametrize("method", ["default", "paper-ga"])
@pytest.mark.parametrize("fleet", [{"count": 5}, {"max_trips": 5}])
def test_both_methods_find_the_optimum_of_a_tiny_problem(plan_for, method, fleet):
    chance = random.Random(1)
    orders = [at(chance.randint(-50, 50), chance.randint(-50, 50), quantity=q) for q in (4, 5, 3, 6, 2)]
    solver = {"method": method, "iterations": 500 if method == "default" else 10}
    plan = plan_for(problem(orders, fleet | {"capacity": 10}, solver=solver))
    assert plan.cost == pytest.approx(brute_force(orders, 10))


def rich_problem(chance):
    def maybe(**fields):
        return fields if chance.random() < 0.3 else {}

    def place():
        return at(chance.uniform(-50, 50), chance.uniform(-50, 50))

    orders = []
    for _ in range(14):
        opens = chance.uniform(0, 300)
        order = place() | {"quantity": [chance.randint(1, 6), chance.randint(0, 3)], "service_s": 4}
        order |= maybe(windows=[[opens, opens + 40], [opens + 150, opens + 170]]) or maybe(due=opens + 60)
        order |= maybe(pickup=place() | maybe(ready=50)) or maybe(collect=[2, 1]) | maybe(release=opens / 2)
        order |= maybe(setup_s=3, service_s_by_type={"slow": 9}) | maybe(
            max_on_board_s=chance.uniform(60, 200)
        )
        orders.append(order | maybe(skills=["cold"]) | maybe(priority=3) | maybe(skip_cost=60))
    light_break = {"windows": [[60, 80], [150, 190]], "duration_s": 10, "max_load": [6, 6]}
    vehicles = [
        {"capacity": [12, 6], "depot": chance.choice("ab"), "due": 600, "count": chance.randint(1, 2)}
        | maybe(max_trips=3)
        | maybe(skills=["cold"], fixed_cost=30)
        | (maybe(breaks=[{"ready": 120, "due": 220, "duration_s": 20}]) or maybe(breaks=[light_break]))
        | (
            maybe(rest={"after_driving_s": 70, "duration_s": 15})
            or maybe(rest={"after_work_s": 90, "duration_s": 25})
        )
        | maybe(type="slow", speed_factor=0.8, cost_per_service_s=0.5)
        | (maybe(open_end=True) or maybe(open_start=True) or maybe(end=place()))
        | maybe(max_duration_s=280)
        | maybe(max_distance_m=230, max_stops=5, max_driving_s=200)
        for _ in range(3)
    ]
    depots = [place() | {"id": name, "reload_s": 10} for name in "ab"]
    return {"depots": depots, "vehicles": vehicles, "orders": orders, "length_weight": 0.5}


@pytest.mark.parametrize("seed", range(25))
def test_the_search_and_the_checker_agree_on_every_feature(plan_for, monkeypatch, seed):
    def unexpected(margins, real, expected, faults):
        pytest.fail(faults[0].detail)

    monkeypatch.setattr(Margins, "learn", unexpected)
    assert plan_for(rich_problem(random.Random(seed))).routes


@pytest.mark.parametrize(
    ("order", "vehicle", "limit"),
    [
        ({"quantity": 11}, {}, "capacity"),
        ({"skills": ["crane"]}, {}, "skills"),
        ({"due": 30}, {}, "time_window"),
        ({}, {"due": 70}, "shift"),
        ({"release": 90}, {"due": 100}, "shift"),
        ({}, {"max_duration_s": 70}, "max_duration"),
        ({}, {"max_driving_s": 70}, "max_driving"),
        ({}, {"max_distance_m": 70}, "max_distance"),
    ],
)
def test_an_impossible_order_names_its_limit(plan_for, order, vehicle, limit):
    plan = plan_for(
        problem([at(5), at(40, **{"quantity": 1} | order)], {"capacity": 10} | vehicle, {"capacity": 0})
    )
    assert [(left.order, left.reason, left.limit) for left in plan.unassigned] == [(2, "impossible", limit)]


def test_priority_decides_what_is_not_fitted_and_price_what_is_skipped(plan_for):
    orders = [at(1, quantity=5), at(2, quantity=5), at(90, quantity=10, priority=1), at(0, 50, skip_cost=7)]
    plan = plan_for(problem(orders, {"capacity": 10}), iterations=20_000)
    assert [(left.order, left.reason) for left in plan.unassigned] == [
        (1, "not_fitted"),
        (2, "not_fitted"),
        (4, "skipped"),
    ]
    assert plan.cost == 187


def test_no_order_is_left_beside_an_idle_vehicle_that_could_take_it():
    rest = {"ready": 10, "due": 40, "duration_s": 5}
    parsed = VrpProblem.parse(problem([at(30, quantity=5)], {"capacity": 1}, {"id": "big", "breaks": [rest]}))
    scenario = resolve(parsed)
    travel = travel_for(parsed, scenario)
    (timed,) = use_idle_vehicles(scenario, travel, travel.tables(), [])
    assert (timed.route.vehicle, [visit.kind for visit in timed.route.visits]) == (
        "big",
        ["start", "delivery", "break", "end"],
    )


def test_the_start_is_chosen_to_miss_the_jam(plan_for):
    periods = [{"from_s": 1000, "durations_s": [[0, 100], [100, 0]]}]
    matrix = {"durations_s": [[0, 400], [400, 0]], "periods": periods}
    document = {"depot": {"index": 0}, "orders": [{"index": 1}], "matrix": matrix}
    chosen = plan_for(document | {"vehicles": [{"due": 2000}]})
    assert chosen.cost == pytest.approx(200, abs=0.1) and chosen.routes[0].depart_at >= 999.9
    # Leaving at 800, half the way is done by 1000 and the rest takes 50.
    assert plan_for(document | {"vehicles": [{"ready": 800, "latest_start": 800}]}).cost == 350


def test_allow_late_keeps_the_others_on_time(plan_for):
    orders = [at(100, due=100), at(110, due=110), at(-100, due=100)]
    assert [left.order for left in plan_for(problem(orders)).unassigned] == [3]
    plan = plan_for(problem(orders, allow_late=True))
    assert (plan.routes[0].stops, plan.late_stops, plan.routes[0].visits[3].late_s) == ([1, 2, 3], 1, 220)


@pytest.mark.parametrize(("change_cost", "routes", "cost"), [(5, 1, 27), (50, 2, 42)])
def test_a_change_has_its_price(plan_for, change_cost, routes, cost):
    earlier = [{"vehicle": 1, "stops": [1]}, {"vehicle": 2, "stops": [2]}]
    plan = plan_for(problem([at(10), at(11)], {"count": 2}, warm_start=earlier, change_cost=change_cost))
    assert (len(plan.routes), plan.cost) == (routes, cost)


@pytest.mark.parametrize("method", ["default", "paper-ga"])
def test_a_cancelled_job_gives_its_best_so_far(plan_for, method):
    reports = []
    document = problem([at(n, n * 7 % 11) for n in range(1, 30)], solver={"method": method})
    plan = plan_for(
        document,
        time_limit_s=3600,
        report=reports.append,
        cancelled=lambda: any(r.best_cost for r in reports),
    )
    assert not plan.unassigned and plan.cost <= next(r.best_cost for r in reports if r.best_cost) + 1e-3


def test_a_seed_and_an_iteration_limit_repeat(plan_for):
    first, second = (plan_for(rich_problem(random.Random(1)), seed=5) for _ in range(2))
    assert first.routes == second.routes


def test_no_orders_make_an_empty_plan(plan_for):
    assert plan_for(problem([])).cost == 0


def test_places_on_the_map_need_a_network(plan_for):
    with pytest.raises(InputError, match="need a road network"):
        plan_for({"depot": {"lat": 1, "lon": 1}, "vehicles": [{}], "orders": []})
