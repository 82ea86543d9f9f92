"""One sound plan is judged against problems that each forbid it in one way, and is then tampered with."""

import copy

import pytest

from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_plan import Unassigned, VrpPlan
from schemas.problems.vrp_resolver import resolve
from workers.vrp.checker import check_plan, check_route
from workers.vrp.timing import time_route
from workers.vrp.travel.choice import travel_for
from workers.vrp.travel.plane import PlaneTravel

PROBLEM = {
    "depot": {"x": 0, "y": 0},
    "vehicles": [{"id": "van", "capacity": 10, "max_trips": 2, "due": 500}, {"id": "other"}],
    "orders": [
        {"id": "a", "x": 10, "y": 0, "quantity": 6, "service_s": 5},
        {"id": "b", "x": 30, "y": 0, "quantity": 7, "pickup": {"x": 20, "y": 0}},
        {"id": "c", "x": 0, "y": 10, "quantity": 8, "collect": 9},
    ],
}
STOPS = ["a", "b", "b", "depot", "c"]


def broken_rules(change=lambda problem: None, tamper=lambda plan: None, stops=STOPS):
    problem = VrpProblem.parse(PROBLEM)
    scenario = resolve(problem)
    travel = travel_for(problem, scenario)
    route = time_route(scenario, travel, scenario.itinerary("van", stops)).route
    plan = VrpPlan(cost=route.cost, routes=[route], unassigned=[])
    stricter = copy.deepcopy(PROBLEM)
    change(stricter)
    tamper(plan)
    return {violation.rule for violation in check_plan(resolve(VrpProblem.parse(stricter)), travel, plan)}


def test_the_sound_plan_passes():
    assert broken_rules() == set()


@pytest.mark.parametrize(
    ("part", "index", "fields", "rule"),
    [
        ("vehicles", 0, {"capacity": 8.5}, "capacity"),
        ("vehicles", 0, {"max_trips": 1}, "vehicle"),
        ("vehicles", 0, {"due": 84}, "shift"),
        ("vehicles", 0, {"ready": 1}, "shift"),
        ("vehicles", 0, {"max_duration_s": 84}, "max_duration"),
        ("vehicles", 0, {"max_driving_s": 79}, "max_driving"),
        ("vehicles", 0, {"max_distance_m": 79}, "max_distance"),
        ("vehicles", 0, {"max_stops": 3}, "max_stops"),
        ("vehicles", 0, {"breaks": [{"ready": 20, "due": 40, "duration_s": 5}]}, "break"),
        ("vehicles", 0, {"breaks": [{"ready": 80, "due": 400, "duration_s": 5}]}, "break"),
        ("vehicles", 0, {"breaks": [{"ready": 400, "due": 450, "duration_s": 5, "required": True}]}, "break"),
        ("vehicles", 0, {"rest": {"after_driving_s": 79, "duration_s": 5}}, "rest"),
        ("vehicles", 0, {"rest": {"after_work_s": 84, "duration_s": 5}}, "rest"),
        ("vehicles", 0, {"rest": "eu", "done": {"driving_since_rest_s": 16_150}}, "rest"),
        ("vehicles", 0, {"cost_per_service_s": 1}, "cost"),
        ("vehicles", 0, {"speed_factor": 2}, "timing"),
        ("orders", 0, {"setup_s": 1}, "timing"),
        ("orders", 0, {"max_on_board_s": 9}, "max_on_board"),
        ("orders", 1, {"max_on_board_s": 9}, "max_on_board"),
        ("orders", 2, {"max_on_board_s": 9}, "max_on_board"),
        ("vehicles", 0, {"under_way": True}, "vehicle"),
        ("vehicles", 0, {"open_end": True}, "sequence"),
        ("vehicles", 0, {"fixed_cost": 1}, "cost"),
        ("orders", 0, {"due": 9}, "time_window"),
        ("orders", 0, {"ready": 11}, "time_window"),
        ("orders", 0, {"windows": [[0, 5], [15, 20]]}, "time_window"),
        ("orders", 0, {"service_s": 6}, "timing"),
        ("orders", 0, {"skills": ["cold"]}, "skills"),
        ("orders", 0, {"vehicle": "other"}, "vehicle"),
        ("orders", 0, {"quantity": 5, "collect": 1}, "load"),
        ("orders", 2, {"release": 66}, "release"),
        ("orders", 2, {"vehicle": "van", "on_board": True}, "vehicle"),
    ],
)
def test_each_limit_is_enforced(part, index, fields, rule):
    assert broken_rules(lambda problem: problem[part][index].update(fields)) == {rule}


@pytest.mark.parametrize(
    ("fields", "rules"),
    [({"margin_s": 415}, set()), ({"margin_s": 416}, {"margin"}), ({"balance": "hours"}, {"balance"})],
)
def test_margins_and_balance_must_be_kept_or_owned_up_to(fields, rules):
    assert broken_rules(lambda problem: problem.update(fields)) == rules


@pytest.mark.parametrize(
    ("stricter", "stated", "rule"),
    [
        ({"max_load": 5}, {}, "break"),
        ({"ready": 5, "due": 5}, {}, "break"),
        ({"duration_s": 3}, {}, "timing"),
        ({}, {"driving_s": 5}, "timing"),
    ],
)
def test_a_break_on_the_way_is_judged_too(stricter, stated, rule):
    def scenario_with(pause):
        return resolve(VrpProblem.parse(PROBLEM | {"vehicles": [{"id": "van", "breaks": [pause]}]}))

    pause = {"ready": 4, "due": 4, "duration_s": 2}
    scenario = scenario_with(pause)
    travel = PlaneTravel(scenario, "none")
    route = time_route(scenario, travel, scenario.itinerary("van", ["a"], depart_at=0)).route
    assert route.visits[1].on_the_way and check_route(scenario, travel, route) == []
    route.visits[1] = route.visits[1].model_copy(update=stated)
    assert rule in {
        violation.rule for violation in check_route(scenario_with(pause | stricter), travel, route)
    }


@pytest.mark.parametrize(
    ("stops", "rule"),
    [
        (["a", "b", "b"], "coverage"),
        (["a", "b", "b", "depot", "c", "c"], "coverage"),
        (["a", "b", "depot", "b", "c"], "sequence"),
        (["b", "a", "b", "depot", "c"], "capacity"),
    ],
)
def test_wrong_stops_are_caught(stops, rule):
    assert rule in broken_rules(stops=stops)


@pytest.mark.parametrize(
    ("tamper", "rule"),
    [
        (lambda plan: setattr(plan, "cost", 1), "cost"),
        (lambda plan: setattr(plan.routes[0], "distance_m", 1), "cost"),
        (lambda plan: setattr(plan.routes[0], "vehicle", "ghost"), "fleet"),
        (lambda plan: setattr(plan.routes[0].visits[1], "arrive_at", 3.0), "timing"),
        (lambda plan: plan.routes[0].stops.reverse(), "sequence"),
        (lambda plan: plan.routes.append(plan.routes[0]), "fleet"),
        (
            lambda plan: plan.unassigned.append(Unassigned(order="a", reason="not_fitted", detail="")),
            "coverage",
        ),
    ],
)
def test_false_statements_are_caught(tamper, rule):
    assert rule in broken_rules(tamper=tamper)
