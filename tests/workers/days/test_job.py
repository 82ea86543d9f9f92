import math
import random
from functools import cache
from itertools import permutations, product

import pytest

from schemas.errors import InputError
from schemas.formats.days import read_days_problem
from schemas.problems.days import DaysProblem, DaysSolverOptions, single_day
from workers.context import JobContext
from workers.days.job import solve
from workers.vrp.job import solve as solve_vrp

TODAY = ["Mon+Thu", "Wed+Fri", "Tue+Thu", "Mon+Wed"]
VALLEY = [{"x": 10 * n, "y": 0, "quantity": 5, "current_days": days} for n, days in enumerate(TODAY, 1)]


def days_of(plan):
    return [row.days for row in plan.customers]


def brute_force(customers, days, capacity, shift_end):
    """The least length of a week with two vehicles, over all patterns, splits and orders."""

    def length(order):
        here, now, driven = (0, 0), 0, 0
        for stop in (
            *(customers[n] for n in order),
            {"x": 0, "y": 0, "ready": 0, "due": shift_end, "service_s": 0},
        ):
            leg, here = math.dist(here, (stop["x"], stop["y"])), (stop["x"], stop["y"])
            now, driven = max(now + leg, stop["ready"]), driven + leg
            if now > stop["due"]:
                return math.inf
            now += stop["service_s"]
        return driven

    @cache
    def route(stops):
        fits = sum(customers[n]["quantity"] for n in stops) <= capacity
        return min(map(length, permutations(stops))) if fits else math.inf

    @cache
    def day(stops):
        sides = product((0, 1), repeat=len(stops))
        halves = ([n for n, side in zip(stops, each, strict=True) if side] for each in sides)
        return min(route(tuple(half)) + route(tuple(n for n in stops if n not in half)) for half in halves)

    return min(
        sum(day(tuple(n for n, pattern in enumerate(choice) if d in pattern)) for d in range(1, days + 1))
        for choice in product(*(customer["patterns"] for customer in customers))
    )


@pytest.mark.parametrize("seed", range(8))
def test_small_weeks_reach_the_optimum_of_brute_force(plan_week, seed):
    rng, customers = random.Random(seed), []
    for _ in range(7):
        ready = rng.choice([0, 60, 140]) * (seed % 2)
        window = {"ready": ready, "due": ready + 90 if seed % 2 else 300, "service_s": 10}
        patterns = rng.choice([[[1], [2], [3]], [[1, 3], [2, 3]], [[1, 2], [3]], [[2]]])
        place = {"x": rng.randint(-40, 40), "y": rng.randint(-40, 40)}
        customers.append(place | window | {"quantity": rng.randint(2, 6), "patterns": patterns})
    plan = plan_week(customers, days=3, vehicles=[{"count": 2, "capacity": 14, "due": 300}], iterations=4_000)
    assert plan.faults == []
    assert plan.cost == pytest.approx(brute_force(customers, 3, 14, 300))


@pytest.mark.parametrize(("name", "best"), [("p17", 1597.75), ("pr01", 2209.02)])
def test_benchmark_instances_come_near_the_best_known(shared_data, name, best):
    problem = read_days_problem(shared_data / "pvrp" / f"{name}.txt")
    problem.solver = DaysSolverOptions(iterations=20_000)
    plan = solve(problem, JobContext())
    assert plan.faults == []
    assert best - 0.01 <= plan.cost <= 1.02 * best


def test_repeat_visits_do_not_land_on_consecutive_days(plan_week):
    """The customers with fixed days make Monday and Tuesday the cheap ones."""
    fixed = [{"x": 50, "y": 0, "patterns": ["Mon+Tue"]}, {"x": 5, "y": 0, "patterns": ["Wed"]}]
    twice = {"x": 50, "y": 0, "frequency": 2}
    rules = [{}, {"min_spacing_days": 3, "closed_days": "Mon"}, {"min_spacing_days": 1}]
    spaced, closed, free = days_of(plan_week(fixed + [twice | rule for rule in rules]))[2:]
    assert (spaced, closed) in [([1, 5], [2, 5]), ([2, 5], [2, 5])]
    assert set(free) <= {1, 2, 5}


def test_days_have_their_own_fleet_and_capacity(plan_week):
    vehicles = [
        {"id": "small", "capacity": 4, "days": "Mon-Tue"},
        {"id": "cold", "capacity": 20, "days": "Thu", "skills": ["cold"]},
    ]
    customers = [{"x": 10, "y": 0, "quantity": 4}] * 3 + [
        {"x": 10, "y": 0, "quantity": 1, "skills": ["cold"]}
    ]
    plan = plan_week(customers, vehicles=vehicles, day_limits=[{"day": "Thu", "capacity": 5}])
    served = [[(route.vehicle, len(route.stops)) for route in day.routes] for day in plan.days]
    assert served == [[("small", 1)], [("small", 1)], [], [("cold", 2)], []]


def test_customers_move_together_off_a_day_that_cannot_take_both(plan_week):
    either = {"y": 30, "quantity": 7, "patterns": ["Mon+Thu", "Tue+Fri"]}
    limits = [{"day": "Mon", "capacity": 12}]
    plan = plan_week([either | {"x": 12}, either | {"x": 20}], day_limits=limits, iterations=500)
    assert (days_of(plan), plan.faults) == ([[2, 5], [2, 5]], [])


@pytest.mark.parametrize(("cap", "cost", "moved"), [(0, 320, 0), (1, 220, 1), (2, 180, 2), (None, 160, 3)])
def test_the_saving_over_today_grows_with_the_changes_allowed(plan_week, cap, cost, moved):
    plan = plan_week(VALLEY, max_changes=cap)
    assert (plan.cost, plan.comparison.current_cost, plan.comparison.saving) == (cost, 320, 320 - cost)
    assert len(plan.comparison.moved) == moved


def test_todays_days_are_kept_where_nothing_is_gained(plan_week):
    plan = plan_week([customer | {"current_days": "Tue+Fri"} for customer in VALLEY])
    assert (plan.comparison.saving, plan.comparison.moved) == (0, [])


def test_a_customer_whose_day_has_closed_must_move(plan_week):
    customers = [VALLEY[0] | {"closed_days": "Mon"}, *VALLEY[1:]]
    assert plan_week(customers, max_changes=1).comparison.moved == [1]
    with pytest.raises(InputError, match="max_changes is 0, but 1 customers"):
        plan_week(customers, max_changes=0)


@pytest.mark.parametrize(
    ("customer", "fields", "message"),
    [
        (
            {"patterns": ["Tue"]},
            {},
            r"Tue must take at least 15 \(quantity\), and the capacity of the fleet is 10",
        ),
        ({"patterns": ["Mon+Wed", "Mon+Thu"]}, {}, "Mon must take at least 15"),
        ({"patterns": ["Mon", "Fri"], "quantity": 7}, {}, r"Mon\+Fri must take at least 21"),
        (
            {"patterns": ["Tue"], "quantity": 1},
            {"day_limits": [{"day": 2, "capacity": 2}]},
            "day_limits allow 2",
        ),
        (
            {"patterns": ["Tue"], "quantity": 11},
            {},
            "customer 1: on Tue its quantity is over every vehicle's",
        ),
        ({"patterns": ["Fri"]}, {"vehicles": [{"days": "Mon"}]}, "on Fri no vehicle works"),
        ({"patterns": ["Wed"], "due": 9}, {}, "on Wed no vehicle gets there within its time window"),
        ({"patterns": ["Wed"]}, {"vehicles": [{"max_duration_s": 19}]}, "on Wed no vehicle's shift is long"),
    ],
)
def test_an_impossible_week_names_the_day_and_the_limit(plan_week, customer, fields, message):
    with pytest.raises(InputError, match=message):
        plan_week(
            [{"x": 10, "y": 0, "quantity": 5} | customer] * 3, **{"vehicles": [{"capacity": 10}]} | fields
        )


@pytest.mark.parametrize(
    ("vehicle", "limit"),
    [
        ({"capacity": 9}, "no room for 6 more (quantity)"),
        ({"max_duration_s": 25}, "no working time to spare, of 25 s"),
    ],
)
def test_a_week_that_does_not_pack_names_the_day_and_the_limit(plan_week, vehicle, limit):
    customers = [
        {"x": x, "y": y, "quantity": 6, "patterns": ["Tue"]} for x, y in ((10, 0), (0, 10), (-10, 0))
    ]
    plan = plan_week(customers, vehicles=[vehicle | {"count": 2}])
    [left_out] = plan.days[1].unassigned
    assert plan.faults == [
        f"Tue: no room was found for {left_out.order}: all 2 vehicles that could take it have {limit}"
    ]


def test_a_week_reloads_and_takes_its_breaks(plan_week):
    customers = [
        {"x": 100 + n, "y": n % 5, "quantity": 6, "frequency": 2, "service_s": 600} for n in range(15)
    ]
    pause = {"ready": 1000, "due": 2000, "duration_s": 900}
    van = {"capacity": 12, "max_trips": 4, "due": 7000, "breaks": [pause]}
    plan = plan_week(customers, vehicles=[van], depot={"x": 0, "y": 0, "reload_s": 300})
    kinds = [[visit.kind for visit in route.visits] for day in plan.days for route in day.routes]
    assert plan.faults == [] and sum(own.count("delivery") for own in kinds) == 30
    assert all(own.count("break") == 1 and "reload" in own for own in kinds if own.count("delivery") > 2)


def test_a_day_that_overflows_when_routed_is_given_less(plan_week):
    """Three orders are as much as two trips hold, but each trip has room for one."""
    customers = [{"x": 10 + n, "y": 0, "quantity": 6} for n in range(6)]
    assert plan_week(customers, vehicles=[{"capacity": 9, "max_trips": 2}], days=3).faults == []


def test_a_seed_repeats_and_cancelling_gives_a_whole_plan(plan_week):
    rng = random.Random(0)
    customers = [{"x": rng.random(), "y": rng.random(), "frequency": 2, "quantity": 1} for _ in range(30)]
    fleet = [{"capacity": 8, "count": 3}]
    first, second = (plan_week(customers, JobContext(seed=3, threads=2), vehicles=fleet) for _ in range(2))
    assert days_of(first) == days_of(second)
    reports = []
    context = JobContext(report=reports.append, cancelled=lambda: any(each.best_cost for each in reports))
    assert plan_week(customers, context, iterations=10**12, vehicles=fleet).faults == []


def test_a_week_on_roads_follows_each_weekdays_traffic(plan_week, city, city_points):
    from graphstore.traffic.profile import rush_hour
    from graphstore.traffic.weights import Weights

    context = JobContext(Weights(city, rush_hour(city)))
    shop = {"patterns": ["Tue", "Sun"], "ready": "08:00", "due": "09:30", "service_s": 60}
    week = {"days": 7, "start_date": "2027-03-01", "depot": city_points[0], "vehicles": [{"count": 2}]}
    customers = [shop | point | {"id": n} for n, point in enumerate(city_points[1:9])]
    plan = plan_week(customers, context, **week)
    assert days_of(plan) == [[7]] * 8
    problem, sunday = single_day(DaysProblem.parse(week | {"customers": customers}), plan, 7)
    assert str(sunday.date) == "2027-03-07"
    assert all(route.polyline6 for route in sunday.routes)
    problem.solver.iterations = 0
    assert solve_vrp(problem, JobContext(context.weights)).cost == pytest.approx(sunday.cost, rel=0.02)
