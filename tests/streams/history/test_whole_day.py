"""A dispatched day driven to its end, on the agents' own logic. The report must equal the drivers' log."""

from collections import Counter
from dataclasses import replace
from math import inf
from statistics import mean, median

import numpy as np
import pytest

from benchmarks.live.planned_day import PlannedDay
from fleetwire.simulator.driving.courses import Atlas
from fleetwire.simulator.driving.habits import HUMAN
from fleetwire.simulator.script.addresses import Addresses
from fleetwire.simulator.script.day import ADDED_ORDER, small_day
from fleetwire.simulator.watching.log_book import late_s, log_book
from graphstore.traffic.weights import Weights
from schemas.messages.plans import PlanCommand, PlanUpdate

START = 1_800_000_000
GPS_S = 20  # how well fixes 10 s apart date an arrival
NEIGHBOURS_S = 90  # the same, where the van already stood next door
LEAVING_S = 45  # to turn round, and to be seen away from the stop


def drive_day(network, plan_for, seed):
    random = np.random.default_rng(seed)
    problem = small_day(Addresses(Atlas(network), random), random, START, 2_700)
    routes = plan_for(problem, Weights(network), iterations=500).routes
    command = PlanCommand(
        plan_id="day", kind="dispatch", problem=problem, routes=routes, policy={"confirm": True}
    )
    habits = replace(HUMAN, pace=1.5, absent_share=0.25, swapped_share=0.3)
    day = PlannedDay(network, command, seed=seed, habits=habits, mishaps=True, iterations=300)
    return day, day.run()


@pytest.fixture(scope="module")
def driven(city, plan_for):
    return drive_day(city, plan_for, 0)


def test_the_day_has_every_mishap_and_ends_with_each_order_settled(driven):
    day, lived = driven
    updates = Counter(entry.kind for entry in day.journal if isinstance(entry, PlanUpdate))
    assert updates["finished"] == 1 and updates["applied"] and not updates["failed"]
    assert day.mishaps.broken and day.drivers.swaps and ADDED_ORDER in lived.calls and len(lived.calls) == 31
    at_doors = [visit for visit in day.drivers.visits if visit.stop.kind == "delivery"]
    assert any(visit.stop.attempt == 2 for visit in at_doors) and max(lived.late_s) > 0
    assert max(Counter(visit.stop.order_id for visit in at_doors if not visit.failure).values()) == 1


def test_the_report_equals_the_drivers_own_log(driven, history):
    day, lived = driven
    for first in range(0, len(day.journal), 100):
        history.write(*day.journal[max(first - 10, 0) : first + 100])  # some come twice
    report, calls = history.report(), lived.calls
    assert (report.orders, report.open, report.unassigned, report.ended) == (len(calls), 0, 0, True)
    by_vehicle = [
        (figures, [visit for visit in calls.values() if visit.trip.vehicle_id == figures.vehicle_id])
        for figures in report.vehicles
    ]
    for figures, visits in [(report, list(calls.values())), *by_vehicle]:
        log = log_book(visits)
        assert figures.model_dump(include={"delivered", "failed", "failures"}).items() <= log.items()
        close_calls = sum(abs(late_s(visit)) < NEIGHBOURS_S for visit in visits)
        assert abs(figures.on_time - log["on_time"]) <= close_calls
    arrivals = [(history.order(order).arrived_at, visit.time) for order, visit in calls.items()]
    assert median(abs(seen.timestamp() - real) if seen else inf for seen, real in arrivals) < GPS_S / 2
    service_s = mean(visit.left_at - visit.time for visit in calls.values() if not visit.failure)
    assert report.failed and service_s - GPS_S < report.service_s < service_s + LEAVING_S
    assert report.driven_distance_m == pytest.approx(lived.driven_m, rel=0.1)
    assert 0 < report.planned_distance_m < report.driven_distance_m
