from datetime import datetime

import pytest

from fleetwire.reproduce.latest_departure import FIGURE_1
from schemas.errors import FleetwireError, InputError
from schemas.problems.matrix import MatrixProblem
from schemas.problems.route import RouteProblem, RouteResult
from workers.context import JobContext
from workers.routing import matrix_job, route_job


def at(clock):
    return datetime.fromisoformat(f"2026-06-01T{clock}Z")


@pytest.fixture
def paper(named_roads):
    return JobContext(named_roads(FIGURE_1).weights, now=at("08:00").timestamp())


def route(context, stops=({"node": "d"},), **fields):
    problem = RouteProblem.parse({"origin": {"node": "o"}, "stops": stops} | fields)
    return RouteResult.model_validate_json(route_job.solve(problem, context).model_dump_json())


def test_the_papers_example_leaves_at_five_past_nine(paper):
    result = route(paper, arrive_by=at("09:30"))
    assert (result.nodes, result.depart_at, result.on_time, result.tolls) == (
        ["o", "3", "d"],
        at("09:05"),
        True,
        5,
    )


def test_the_latest_entry_may_be_the_last_instant_of_an_interval(paper):
    result = route(paper, arrive_by=at("09:24"))
    assert (result.nodes, result.depart_at, result.arrive_at) == (["o", "1", "d"], at("09:00"), at("09:20"))


def test_an_appointment_out_of_reach_gives_the_earliest_arrival(paper):
    result = route(paper, arrive_by=at("08:15"))
    assert (result.on_time, result.depart_at, result.earliest_arrival) == (False, at("07:55"), at("08:20"))
    assert "out of reach" in result.detail


def test_windows_that_no_departure_meets_show_the_waits_and_the_lateness(paper):
    result = route(
        paper, [{"node": "3", "ready": at("09:00"), "service_s": 60}, {"node": "d"}], arrive_by=at("09:10")
    )
    assert [(leg.wait_s, leg.late_s) for leg in result.legs] == [(3_000, 0), (0, 360)]
    assert (result.on_time, result.earliest_arrival, result.duration_s) == (False, at("09:16"), 4_560)


def test_no_route_and_bad_input_name_the_stop(paper):
    result = route(paper, [{"node": "d"}, {"node": "o"}], arrive_by=at("10:00"))
    assert (result.status, result.cost, result.detail) == ("no_route", None, "no open road leads to stops[1]")
    with pytest.raises(InputError, match=r"stops\[0\]: node 'q'"):
        route(paper, [{"node": "q"}])
    with pytest.raises(InputError, match="either lat and lon, or node"):
        route(paper, [{"lat": 1}])


def test_a_matrix_has_an_interval_for_each_departure(paper):
    ends = [{"node": "o"}, {"node": "d"}]
    problem = MatrixProblem.parse(
        {"sources": ends, "depart_at": at("09:00"), "intervals": 2, "interval_s": 60}
    )
    first, second = matrix_job.solve(problem, paper).intervals
    assert (first.durations_s, first.costs[0][1]) == ([[0, 1_200], [None, 0]], 1_210)
    assert (second.depart_at, second.durations_s[0][1]) == (at("09:01"), 1_500)
    with pytest.raises(FleetwireError, match="cancelled"):
        matrix_job.solve(problem, JobContext(paper.weights, cancelled=lambda: True))
    with pytest.raises(InputError, match="the limit is 4,000,000"):
        MatrixProblem.parse({"sources": ends * 1_001})
