"""Breaks, rests, times on board, set-up and balance in whole jobs, on a plane driven at a unit a second."""

import random
from functools import cache

import pytest

from schemas.errors import InputError
from tests.workers.vrp.test_job import at, problem

HOUR = 3600
LUNCH = {"id": "lunch", "ready": 11 * HOUR, "due": 14 * HOUR, "duration_s": 2700}


def pauses(route):
    return [(visit.id, visit.arrive_at + visit.wait_s) for visit in route.visits if visit.kind == "break"]


def visit_of(plan, order, kind="delivery"):
    return next(v for route in plan.routes for v in route.visits if (v.id, v.kind) == (order, kind))


@pytest.mark.parametrize("limits", [{}, {"max_duration_s": 10 * HOUR}])
def test_no_start_is_put_off_to_get_out_of_a_break(plan_for, limits):
    van = {"ready": 6 * HOUR, "due": 30 * HOUR, "breaks": [LUNCH]} | limits
    plan = plan_for(problem([at(60 + n, service_s=HOUR) for n in range(8)], van, length_weight=0))
    ((name, begin),) = pauses(plan.routes[0])
    assert (name, plan.routes[0].depart_at, plan.warnings) == ("lunch", 6 * HOUR, [])
    assert 11 * HOUR <= begin < 12 * HOUR


@pytest.mark.parametrize(
    ("window", "required", "breaks"),
    [
        ((8, 9), False, 0),
        ((10.9, 10.95), False, 1),
        ((13.9, 13.95), False, 1),
        ((16, 17), False, 0),
        ((8, 9), True, 1),
    ],
)
def test_a_route_has_the_break_if_it_is_out_during_its_window(plan_for, window, required, breaks):
    order = at(600, ready=window[0] * HOUR, due=window[1] * HOUR)
    van = {"due": 20 * HOUR, "breaks": [LUNCH | {"required": required}]}
    assert len(pauses(plan_for(problem([order], van, length_weight=0)).routes[0])) == breaks


def test_a_break_interrupts_a_long_drive(plan_for):
    van = {"ready": 0, "due": 10_700, "breaks": [{"ready": 2000, "due": 2000, "duration_s": 600}]}
    route = plan_for(problem([at(5000)], van)).routes[0]
    halt = route.visits[1]
    assert (halt.on_the_way, halt.x, halt.driving_s, route.visits[2].driving_s) == (True, 2000, 2000, 3000)
    assert (route.arrive_at, route.distance_m) == (10_600, 10_000)


def test_a_break_fills_the_wait_for_a_window(plan_for):
    orders = [at(100, due=100), at(900, ready=1600, due=1600, service_s=900)]
    plan = plan_for(problem(orders, {"breaks": [{"ready": 900, "due": 1100, "duration_s": 600}]}))
    assert (plan.unassigned, pauses(plan.routes[0]), plan.routes[0].visits[2].x) == ([], [(1, 900)], 900)


def test_a_break_waits_for_a_light_load_and_a_later_window(plan_for):
    pause = {"windows": [[0, 50], [150, 400]], "duration_s": 10, "max_load": 0}
    plan = plan_for(problem([at(100, quantity=1)], {"latest_start": 0, "breaks": [pause]}))
    assert [visit.kind for visit in plan.routes[0].visits] == ["start", "delivery", "break", "end"]


@pytest.mark.parametrize(
    ("order", "vehicle", "limit"),
    [
        ({"due": 100}, {"breaks": [{"ready": 10, "due": 20, "duration_s": 30}], "ready": 0}, "break"),
        ({"due": 100}, {"rest": {"after_driving_s": 60, "duration_s": 30}}, "rest"),
        ({"service_s": 90}, {"rest": {"after_work_s": 60, "duration_s": 30}}, "rest"),
        ({"max_on_board_s": 99}, {}, "max_on_board"),
    ],
)
def test_an_order_that_a_working_rule_forbids_names_it(plan_for, order, vehicle, limit):
    (left,) = plan_for(problem([at(100, **order)], vehicle)).unassigned
    assert (left.reason, left.limit) == ("impossible", limit)


def test_the_eu_rest_comes_after_four_and_a_half_hours_at_the_wheel(plan_for):
    plan = plan_for(problem([at(5 * HOUR)], rest="eu"))
    assert pauses(plan.routes[0]) == [("rest-1", 4.5 * HOUR), ("rest-2", 9.75 * HOUR)]
    assert (plan.routes[0].duration_s, plan.warnings) == (11.5 * HOUR, [])
    assert "10 h of work with no rest: 1" in plan_for(problem([at(5 * HOUR)])).warnings[0]


def test_a_long_break_counts_as_the_rest(plan_for):
    van = {"ready": 8 * HOUR, "breaks": [LUNCH], "rest": "eu"}
    assert [name for name, _ in pauses(plan_for(problem([at(4 * HOUR)], van)).routes[0])] == ["lunch"]


def test_a_driver_who_is_overdue_rests_at_once(plan_for):
    van = {"under_way": True, "rest": "eu", "done": {"driving_since_rest_s": 5 * HOUR}}
    assert pauses(plan_for(problem([at(10)], van)).routes[0]) == [("rest-1", 0)]


def earliest_end(calls, most_driving, most_work, rest):
    """Minute by minute: drive, serve, wait or rest. `calls` are (drive, opens, closes, service)."""

    @cache
    def finish(time, call, left, driven, worked):
        _, opens, closes, service = calls[call]
        if time + left > closes:
            return float("inf")
        if left == 0 and call == len(calls) - 1:
            return time
        ends = [finish(time + rest, call, left, 0, 0)] if worked else []
        if left and driven < most_driving and worked < most_work:
            ends.append(finish(time + 1, call, left - 1, driven + 1, worked + 1))
        elif not left and time < opens:
            ends.append(finish(time + 1, call, 0, driven, worked))
        elif not left and worked + service <= most_work:
            ends.append(finish(time + service, call + 1, calls[call + 1][0], driven, worked + service))
        return min(ends, default=float("inf"))

    return finish(0, 0, calls[0][0], 0, 0)


@pytest.mark.parametrize("seed", range(25))
def test_rests_are_placed_as_well_as_by_trying_every_minute(plan_for, seed):
    chance, calls, orders, x, time = random.Random(seed), [], [], 0, 0
    for _ in range(4):  # windows that follow one another fix the sequence
        drive, service = chance.randint(1, 9), chance.randint(1, 5)
        opens = time + drive + chance.randint(0, 4)
        x, time = x + drive, opens + chance.randint(2, 7)
        calls.append((drive, opens, time, service))
        orders.append(at(60 * x, ready=60 * opens, due=60 * time, service_s=60 * service))
    rest = {"after_driving_s": 7 * 60, "after_work_s": 12 * 60, "duration_s": 4 * 60}
    plan = plan_for(problem(orders, {"latest_start": 0, "rest": rest}, length_weight=0))
    best = earliest_end((*calls, (x, 0, 200, 0)), 7, 12, 4)
    assert (float("inf") if plan.unassigned else plan.cost / 60) == pytest.approx(best)


def test_chilled_goods_go_first_or_on_a_trip_of_their_own(plan_for):
    orders = [at(100, quantity={"dry": 1}, service_s=500), at(200, quantity={"chilled": 1})]
    limit = {"max_on_board_s": {"chilled": 300}}
    assert plan_for(problem(orders, **limit)).routes[0].stops == [2, 1]
    orders[0]["due"], orders[1]["ready"] = 100, 2000
    plan = plan_for(problem(orders, {"max_trips": 2}, **limit))
    assert plan.routes[0].stops == [1, "depot", 2]
    assert 1700 <= visit_of(plan, "depot", "reload").depart_at <= 1800


def test_a_pickup_is_put_off_so_that_its_ride_stays_short(plan_for):
    order = at(200, ready=1000, pickup=at(100), max_on_board_s=150)
    assert visit_of(plan_for(problem([order], {"latest_start": 0})), 1, "pickup").depart_at == 850


def test_goods_on_board_count_from_their_loading_and_are_not_lost_when_late(plan_for):
    aboard = {"vehicle": 1, "on_board": True, "quantity": 1}
    orders = [at(10, **aboard, service_s=100), at(50, **aboard, loaded_at=500, max_on_board_s=560)]
    assert plan_for(problem(orders, {"under_way": True, "ready": 1000})).routes[0].stops == [2, 1]
    assert not plan_for(problem(orders, {"under_way": True, "ready": 2000}, allow_late=True)).unassigned


def test_a_limit_on_goods_that_no_order_has_is_refused(plan_for):
    with pytest.raises(InputError, match="'chiled' is not one of chilled"):
        plan_for(problem([at(1, quantity={"chilled": 1})], max_on_board_s={"chiled": 60}))


def test_set_up_is_spent_once_for_an_address(plan_for):
    plan = plan_for(problem([at(10), at(20), at(10), at(10)], setup_s=100, length_weight=0))
    assert (plan.cost, sum(visit.setup_s for visit in plan.routes[0].visits)) == (240, 200)


@pytest.mark.parametrize("seed", range(4))
def test_an_address_on_the_way_is_called_at_once(plan_for, seed):
    plan = plan_for(problem([at(10 * (1 + n % 4)) for n in range(12)]), seed=seed)
    assert sum(visit.driving_s > 0 for visit in plan.routes[0].visits) == 5


def test_type_and_speed_decide_which_vehicle_is_quicker(plan_for):
    fleet = {"id": "fast", "speed_factor": 2}, {"id": "crane", "type": "crane"}
    orders = [at(100, service_s=500, service_s_by_type={"crane": 50}, quantity=1), at(0, 900, quantity=1)]
    plan = plan_for(problem(orders, *(vehicle | {"capacity": 1} for vehicle in fleet), length_weight=0))
    assert [(route.vehicle, route.stops, route.cost) for route in plan.routes] == [
        ("fast", [2], 900),
        ("crane", [1], 250),
    ]


@pytest.mark.parametrize(
    ("limits", "stops", "cost"), [({}, [2, 1], 3), ({"max_distance_m": 40}, [1, 2], 150)]
)
def test_a_matrix_of_costs_steers_the_route_but_not_its_limits(plan_for, limits, stops, cost):
    matrix = {
        "distances_m": [[0, 10, 20], [20, 0, 10], [10, 20, 0]],
        "costs": [[0, 50, 1], [1, 0, 50], [50, 1, 0]],
    }
    orders, van = [{"index": 1}, {"index": 2}], {"cost_per_s": 0} | limits
    plan = plan_for({"depot": {"index": 0}, "orders": orders, "vehicles": [van], "matrix": matrix})
    assert (plan.routes[0].stops, plan.cost) == (stops, cost)


def test_a_margin_is_kept_where_it_can_be_and_named_where_not(plan_for):
    orders = [at(100, service_s=100), at(200, due=350), at(-100, due=110)]
    plan = plan_for(problem(orders, {"count": 2}, margin_s=100))
    assert (visit_of(plan, 2).arrive_at, visit_of(plan, 2).tight, visit_of(plan, 3).tight) == (
        200,
        None,
        True,
    )
    assert plan.warnings == ["reached in time, but with less than the margin asked for: 3"]


def test_no_order_is_lost_to_the_margin_of_another(plan_for):
    plan = plan_for(problem([at(100, due=100, service_s=50), at(200, due=300)], margin_s=100))
    assert (plan.routes[0].stops, visit_of(plan, 2).tight) == ([1, 2], True)


@pytest.mark.parametrize("by", ["hours", "stops"])
def test_balance_evens_the_routes_and_says_what_it_costs(plan_for, by):
    orders = [at(100 + n, n % 3, quantity=1, service_s=300) for n in range(12)]
    document = problem(orders, {"count": 2, "capacity": 11}, length_weight=0)
    cheapest, even = plan_for(document), plan_for(document | {"balance": by}, iterations=3000)
    assert sorted(len(route.stops) for route in cheapest.routes) == [1, 11]
    assert sorted(len(route.stops) for route in even.routes) == [5, 7]
    assert even.balance.met and even.balance.price == pytest.approx(even.cost - cheapest.cost, abs=1)


def test_a_balance_out_of_reach_draws_a_warning(plan_for):
    orders = [at(10, vehicle=1), at(1000, vehicle=2)]
    plan = plan_for(problem(orders, {"count": 2}, balance="hours"))
    assert (plan.balance.met, plan.balance.price, len(plan.warnings)) == (False, 0, 1)


@pytest.mark.parametrize(
    ("order", "fleet", "limit", "words"),
    [
        (
            {"quantity": {"kg": 1, "crates": 6}},
            [{"capacity": {"kg": 9, "crates": 9}}],
            "capacity",
            "6 more (crates)",
        ),
        (
            {"ready": "08:00", "due": "08:30", "service_s": 2000},
            [{}],
            "time_window",
            "between 08:00 and 08:30",
        ),
        ({"service_s": 5000}, [{"max_duration_s": 7200}], "max_duration", "of 2 h"),
        ({"service_s": 5000}, [{"ready": "08:00", "due": "10:00"}], "shift", "ends at 10:00"),
        ({"skills": ["gas"]}, [{"skills": ["gas"], "max_stops": 1}, {}], "skills", "with the skill gas"),
    ],
)
def test_an_order_that_is_not_fitted_names_what_is_short(plan_for, order, fleet, limit, words):
    (left,) = plan_for(problem([at(1, **order), at(2, **order)], *fleet)).unassigned
    assert (left.reason, left.limit) == ("not_fitted", limit) and words in left.detail


@pytest.mark.parametrize(
    ("orders", "iterations", "context", "outcome"),
    [
        (2, None, {"time_limit_s": 600}, ("exhausted", False)),
        (60, 50, {"time_limit_s": 600}, ("iterations", True)),
        (60, None, {"time_limit_s": 1e-3}, ("time_limit", True)),
        (60, None, {"cancelled": lambda: True}, ("cancelled", True)),
    ],
)
def test_a_plan_says_why_its_search_stopped(plan_for, orders, iterations, context, outcome):
    document = problem([at(n, n * 7 % 11) for n in range(orders)], solver={"iterations": iterations})
    plan = plan_for(document, **context)
    assert (plan.stopped_by, plan.still_improving) == outcome
