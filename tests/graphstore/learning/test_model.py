"""The model beside fleets whose true times are known. It is judged on drives that it has not seen."""

from dataclasses import replace

import numpy as np
import pytest

from graphstore.learning.checking import compare, summarize
from graphstore.learning.drives import Tally
from graphstore.learning.evidence import Evidence
from graphstore.learning.gathering import gather
from graphstore.learning.model import learn, taught
from graphstore.learning.roads import roads_of
from graphstore.network.model import Place
from graphstore.routing.matrices.exact import exact_matrix
from graphstore.routing.router import router_for
from graphstore.routing.search.driving import goal_records, start_records
from graphstore.routing.search.searcher import Ends
from graphstore.traffic.profile import free_flow, rush_hour
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.vehicles import VehicleClass
from tests.fixtures.recorded import DAY, HOUR, MONDAY, drives_in, peak_at_eight, traversals_of

NEXT_WEEK = MONDAY + 7 * DAY


def weights_from(network, drives, profile=free_flow):
    evidence = gather(network, Evidence(), [drives], Tally())
    return Weights(network, learn(network, profile(network), evidence)[0])


def score(weights, drives):
    return summarize(compare(weights, [drives], Tally()))


@pytest.fixture(scope="module")
def past(city):
    return drives_in(city, 500)


@pytest.fixture(scope="module")
def future(city):
    return drives_in(city, 300, seed=1, start=NEXT_WEEK)


@pytest.fixture(scope="module")
def learned(city, past):
    return weights_from(city, past)


def test_forecasts_are_unbiased_and_four_in_five_are_in_range(city, learned, future):
    before, after = score(Weights(city), future), score(learned, future)
    assert before["median_forecast_to_actual"] < 0.65
    assert after["median_forecast_to_actual"] == pytest.approx(1, abs=0.03)
    assert after["mean_error_share"] < 0.1  # the drivers' own noise is 0.07
    assert 0.74 < after["share_in_range"] < 0.9
    assert (learned.pull_out_s, learned.park_s) == pytest.approx((20, 20), abs=10)


@pytest.mark.parametrize("profile", [free_flow, rush_hour])
def test_the_week_is_learned_whatever_was_assumed(city, past, profile):
    weights, edges = weights_from(city, past, profile), traversals_of(city, past[:50]).edge
    morning, noon, evening = (weights.seconds(edges, NEXT_WEEK + DAY + h * HOUR).sum() for h in (8.5, 13, 18))
    assert (morning / noon, evening / noon) == pytest.approx((2 / 1.5, 1), abs=0.13)


def test_a_few_drives_correct_the_whole_city(city, past, future):
    assert score(weights_from(city, past[:8]), future)["median_forecast_to_actual"] == pytest.approx(
        1, abs=0.15
    )


def test_many_drives_correct_one_street(city, past, learned):
    driven = traversals_of(city, past).edge
    busiest = np.bincount(driven, city.edges.length_m[driven]).argmax()
    slow = (city.edges.way == city.edges.way[busiest]) & (city.edges.flags == city.edges.flags[busiest])
    weights = weights_from(city, drives_in(city, 500, pace=lambda e, h: peak_at_eight(e, h) * (1 + slow[e])))
    on, off = (
        weights.seconds(edges, NEXT_WEEK + 13 * HOUR).sum()
        / learned.seconds(edges, NEXT_WEEK + 13 * HOUR).sum()
        for edges in (driven[slow[driven]], driven[~slow[driven]])
    )
    assert (on, off) == pytest.approx((2, 1), rel=0.15)


def test_short_deliveries_in_side_streets_do_not_lengthen_forecasts(city, past, future):
    def with_delivery(drive):
        driven = traversals_of(city, [drive])
        quiet = driven.at(roads_of(city).is_quiet[driven.edge] & (driven.duration_s > 20) & ~driven.partial)
        if not len(quiet.edge):
            return drive
        at = drive.time.searchsorted(quiet.entry_time[-1] + 8)
        fixes = np.sort(np.append(np.arange(len(drive.time)), [at] * 12))
        return drive._replace(
            time=drive.time[0] + 10.0 * np.arange(len(fixes)), lat=drive.lat[fixes], lon=drive.lon[fixes]
        )

    drives = list(map(with_delivery, past[:200]))
    assert sum(new.duration_s > old.duration_s for new, old in zip(drives, past, strict=False)) > 80
    assert score(weights_from(city, drives), future)["median_forecast_to_actual"] == pytest.approx(
        1, abs=0.06
    )


def test_slow_classes_teach_nothing(city, past):
    crawling = drives_in(city, 20, seed=2, pace=lambda edges, hour: 4)
    classes = [VehicleClass.parse("bike"), VehicleClass(top_speed_kmh=5)]
    slow = [drive._replace(vehicle=classes[number % 2]) for number, drive in enumerate(crawling)]
    with_slow, without = (weights_from(city, past[:30] + more).timing for more in (slow, []))
    assert with_slow.free_s == pytest.approx(without.free_s, rel=1e-3)


def test_evidence_adds_up_in_any_order_and_a_drive_counts_once(city, past):
    at_once, tally = gather(city, Evidence(), [past[:200]], Tally()), Tally()
    in_turn = gather(city, gather(city, Evidence(), [past[80:200]], Tally()), [past[:120], past[:9]], tally)
    assert (tally.drives, tally.dropped_drives) == (80, {"already learned": 49})
    assert in_turn.logged["seconds"] == pytest.approx(at_once.logged["seconds"], abs=0.01)
    assert np.array_equal(in_turn.sample, at_once.sample)


def test_routes_matrices_and_latest_departures_agree_and_later_is_never_earlier(city, learned, past):
    router, edges = router_for(learned), np.unique(traversals_of(city, past[:9]).edge)
    places = [[Place(edge, 0.5)] for edge in edges[:: len(edges) // 21].tolist()]
    time = NEXT_WEEK + 6.9 * HOUR
    singles = [[router.leg(start, goal, time).duration_s for goal in places] for start in places]
    assert exact_matrix(router, places, places, time).duration_s == pytest.approx(np.array(singles), abs=0.01)
    times = NEXT_WEEK + np.arange(9.5 * HOUR, 10.5 * HOUR, 17)
    arrivals = np.array([router.leg(places[0], places[-1], time).arrive_at for time in times])
    assert (np.diff(arrivals) > 0).all()
    assert router.latest_leg(places[0], places[-1], arrivals[99]).depart_at == pytest.approx(
        times[99], abs=0.01
    )


def test_routes_at_scattered_times_are_still_the_quickest(city, learned, past):
    router, edges, random = router_for(learned), traversals_of(city, past[:30]).edge, np.random.default_rng(0)
    for time in (NEXT_WEEK + random.uniform(0, 300 * DAY, 600)).tolist():
        starts, goals = ([Place(edge, 0.5)] for edge in random.choice(edges, 2, replace=False).tolist())
        ends = Ends(start_records(city, starts), goal_records([goals]))
        best = router.searcher.spread(router.driving, ends, 1, time)["elapsed_s"][0]
        assert router.leg(starts, goals, time, rolling=True).duration_s == pytest.approx(
            best + learned.park_s * (best > 0)
        )
    assert router.bounds._busy.bound  # so the test has been through the bound for the busy hours


def test_a_pace_scales_the_maps_times(city, future):
    paced = Weights(taught(city, free_flow(city), Evidence(pace=1.5)))
    ratios = (
        compare(paced, [future], Tally()).forecast_s / compare(Weights(city), [future], Tally()).forecast_s
    )
    assert np.median(ratios) == pytest.approx(1.5, abs=0.05)
    assert paced.caveat is None and "learned nothing" in Weights(city).caveat


def test_a_newer_model_is_refused(city):
    extras = taught(city, free_flow(city), Evidence(pace=2.0)).extras
    with pytest.raises(InputError, match="format 9, newer than"):
        Weights(replace(city, extras={name.replace("_v1", "_v9"): array for name, array in extras.items()}))
