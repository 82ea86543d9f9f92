"""What the solver promises about seeds, limits, warm starts and the end of its run."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from tests.workers.vrp.search.generated import generate
from tests.workers.vrp.search.oracle import REQUIRED, can_carry, drive, verify
from workers.searching.stopping import StopRule
from workers.vrp.search.instance import VehicleType
from workers.vrp.search.solution import RouteNode, Solution, SolvedRoute
from workers.vrp.search.solver import solve


def warm_start(*routes):
    return Solution(
        tuple(SolvedRoute(kind, tuple(RouteNode("stop", stop) for stop in stops)) for kind, stops in routes)
    )


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("features", "iterations"), [((), 120_000), (("windows",), 2_000)])
def test_a_seed_and_an_iteration_limit_repeat_exactly(features, iterations, threads):
    instance, rule = generate(1, 30, *features, each=8), StopRule(iterations=iterations // threads)
    first, second = (solve(instance, rule, seed=5, threads=threads) for _ in range(2))
    verify(instance, first)
    assert first == second
    assert 0 < first.effort.iterations <= iterations


def test_seeds_differ():
    instance = generate(1, 60, each=15)
    assert len({solve(instance, StopRule(iterations=50), seed=seed).routes for seed in (-1, 0, 1)}) == 3


def test_stops_at_the_time_limit_and_reports_a_falling_cost():
    ticks, reports = count(), []
    instance = generate(2, 200, each=40)
    solution = solve(instance, StopRule(seconds=5, clock=lambda: next(ticks) / 200), report=reports.append)
    assert 4.8 <= next(ticks) / 200 <= 5.2
    costs, fractions = [report.best_cost for report in reports], [report.fraction for report in reports]
    assert costs == sorted(costs, reverse=True) and costs[0] > costs[-1] >= solution.cost
    assert fractions == sorted(fractions) and fractions[-1] > 0.9


def test_reported_costs_leave_out_required_stops():
    reports = []
    solution = solve(generate(2, 20), StopRule(iterations=0), report=reports.append)
    assert solution.unassigned and reports[0].best_cost == pytest.approx(solution.cost)


@pytest.mark.parametrize("threads", [1, 2])
def test_cancelling_gives_the_best_plan_so_far(threads):
    polls, instance = count(), generate(3, 200, each=40)
    solution = solve(
        instance, StopRule(iterations=10**12), threads=threads, cancelled=lambda: next(polls) > 3
    )
    assert verify(instance, solution) < REQUIRED


def test_an_interrupt_stops_the_other_threads():
    polls = count()

    def interrupt():
        if next(polls) > 20:
            raise KeyboardInterrupt
        return False

    ticks = count()
    rule = StopRule(seconds=2, clock=lambda: min(next(ticks) / 1000, 0.1))  # it would never run out
    with pytest.raises(KeyboardInterrupt):
        solve(generate(3, 200, each=40), rule, threads=2, cancelled=interrupt)


def test_a_warm_start_is_never_made_worse():
    instance = generate(4, 40, "windows", "reloads", "shipments", each=8)
    good = solve(instance, StopRule(iterations=5_000))
    again = solve(instance, StopRule(iterations=20), seed=9, warm_start=good)
    cold = solve(instance, StopRule(iterations=20), seed=9)
    assert verify(instance, again) <= verify(instance, good) < verify(instance, cold)


def test_a_faulty_warm_start_is_repaired():
    instance = generate(5, 12, "shipments", each=4)
    faulty = warm_start((0, [1, 0]), (0, [2]), (1, [3, 6, 6, 99]), (7, [7]), (1, range(4, 12)), (0, []))
    assert verify(instance, solve(instance, StopRule(iterations=0), warm_start=faulty)) < REQUIRED


@pytest.mark.parametrize("seed", range(8))
def test_no_stop_is_left_out_that_fits_anywhere(seed):
    instance = generate(seed, 30, "windows", "skills", "max_duration", "pickups", each=3)
    solution = solve(instance, StopRule(iterations=100), seed=seed)
    routes = [(route.vehicle, route.stops) for route in solution.routes]
    routes += [(kind, []) for kind in (0, 1) if sum(used == kind for used, _ in routes) < 3]
    assert solution.unassigned
    for stop in solution.unassigned:
        for kind, stops in routes:
            for place in range(len(stops) + 1):
                trip = [*stops[:place], stop, *stops[place:]]
                steps = [("stop", index) for index in trip]
                in_time = any(drive(instance, kind, steps, start) < np.inf for start in range(36))
                assert not (in_time and can_carry(instance, kind, [trip]))


def test_stops_that_pay_only_together_are_served():
    distance = np.full((1, 5, 5), 1, np.float32)
    distance[0, 0, 1:] = distance[0, 1:, 0] = 10
    instance = replace(
        generate(0, 3), distance=distance, duration=distance, delivery=np.ones((3, 1)), prize=np.full(3, 9.0)
    )
    solution = solve(instance, StopRule(iterations=500))
    assert (solution.cost, solution.unassigned) == (22, ())


def test_nothing_to_do_or_nothing_to_do_it_with():
    assert solve(generate(0, 0), StopRule(seconds=1)) == Solution(())
    assert solve(generate(0, 2, each=0), StopRule(seconds=1)).unassigned == (0, 1)
    too_small = replace(generate(0, 2), vehicles=(VehicleType(0, (9.0,)), VehicleType(1, (0.0,))))
    assert solve(too_small, StopRule(seconds=60)).unassigned == (0, 1)


@pytest.mark.parametrize(
    "change",
    [
        {"distance": np.full((2, 5, 5), np.nan, np.float32)},
        {"duration": np.full((2, 5, 5), -1, np.float32)},
        {"location": np.array([1, 2, 5], np.int32)},
        {"delivery": np.full((3, 1), np.inf)},
        {"vehicles": (VehicleType(1, (1.0,), distance_cost=-1),)},
        {"vehicles": (VehicleType(1, (1.0,), reload_at=(9,)),)},
    ],
)
def test_bad_numbers_never_reach_a_kernel(change):
    with pytest.raises(ValueError, match="invalid routing instance"):
        replace(generate(0, 3), **change)
