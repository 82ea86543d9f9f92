import math

import numpy as np
import pytest

from graphstore.learning.drives import Tally
from graphstore.learning.evidence import Evidence
from graphstore.learning.gathering import gather
from graphstore.learning.live import FleetWatch, live_timing
from graphstore.learning.model import stored_correction, taught
from graphstore.network.model import Place
from graphstore.routing.router import router_for
from graphstore.traffic.changes import Incident, NewTiming, Today
from graphstore.traffic.profile import free_flow
from graphstore.traffic.weights import Weights
from tests.fixtures.recorded import DAY, HOUR, MONDAY, drives_in, traversals_of

NOON = MONDAY + 7 * DAY + 12 * HOUR


@pytest.fixture(scope="module")
def network(city):
    return taught(city, free_flow(city), gather(city, Evidence(), [drives_in(city, 300)], Tally()))


def half_hour(network, pace, count=60):
    drives = drives_in(network, count, 5, lambda edges, hour: pace, NOON - 2_400, 1_800)
    return traversals_of(network, drives)


def pace_from(network, driven):
    watch = FleetWatch(Weights(network), NOON)
    watch.take_in(driven)
    return watch.pace(stored_correction(network), NOON)


def test_rain_is_noticed_and_an_ordinary_day_is_not(network):
    assert pace_from(network, half_hour(network, 1.5 * 1.4)) == pytest.approx(1.4, abs=0.1)
    assert pace_from(network, half_hour(network, 1.5)) == 1


def test_one_vehicle_or_one_jam_is_no_slow_day(network):
    driven = half_hour(network, 3)
    assert pace_from(network, driven._replace(slot=driven.slot * 0)) is None
    driven = half_hour(network, 1.5)
    jammed = network.points.lat[network.edges.tail[driven.edge]]
    jammed = jammed < np.quantile(jammed, 0.2)
    assert pace_from(network, driven._replace(duration_s=driven.duration_s * (1 + 4 * jammed))) == 1


def test_a_slow_day_slows_every_route_and_fades(network):
    weights = Weights(network)
    router, watch, edges = router_for(weights), FleetWatch(weights, NOON), half_hour(network, 1.5, 3).edge

    def seconds(*hours):
        return np.array([weights.seconds(edges, NOON + hour * HOUR).sum() for hour in hours])

    usual, ends = seconds(0.5, 2, 4, 168.5), ([Place(edges[0], 0.5)], [Place(edges[-1], 0.5)])
    assert watch.today(1.0, NOON) is None
    weights.apply(watch.today(1.4, NOON), 1)
    assert seconds(0.5, 2, 4, 168.5) / usual == pytest.approx([1.4, 1.16, 1, 1], abs=0.01)
    assert watch.today(1.41, NOON + 60) is None and watch.today(1.0, NOON + 60).factors == ()
    for today in (Today(NOON, (1.4,) * 4), Today(NOON, (0.7,) * 4)):  # the bounds must follow both ways
        weights.apply(today, 2)
        assert router.leg(*ends, NOON).cost == pytest.approx(_dijkstra(router, *ends))


def _dijkstra(router, starts, goals):
    from graphstore.routing.search.driving import goal_records, start_records
    from graphstore.routing.search.searcher import Ends

    ends, (pull_out_s, park_s) = (
        Ends(start_records(router.network, starts), goal_records([goals])),
        router.standing_s(),
    )
    return router.searcher.spread(router.driving, ends, 1, NOON + pull_out_s)["cost"][0] + pull_out_s + park_s


def test_a_fleet_teaches_a_network_that_knows_nothing_however_its_traversals_are_batched(city):
    weights, driven = Weights(city), half_hour(city, 1.8)
    whole, parted = FleetWatch(weights, NOON), FleetWatch(weights, NOON)
    whole.take_in(driven)
    for first in range(0, len(driven.edge), 50):
        parted.take_in(driven.at(slice(first, first + 50)))
    evidence = whole.batch(NOON)
    assert parted.batch(NOON).live["seconds"] == pytest.approx(evidence.live["seconds"])
    assert whole.batch(NOON + DAY) is None
    assert live_timing(city, Evidence(live=evidence.live[:20])) is None
    weights.apply(NewTiming(live_timing(city, evidence)), 1)
    others = traversals_of(city, drives_in(city, 20, 9)).edge
    assert weights.seconds(others, NOON).sum() / city.edges.duration_s[others].sum() == pytest.approx(
        1.9, abs=0.2
    )


def test_an_incident_is_not_learned(city):
    weights, driven = Weights(city), half_hour(city, 1.5)
    works = np.unique(driven.edge)[::2]
    periods = np.array([[NOON - DAY, math.inf]])
    weights.apply(Incident("works", 0, "slowdown", works, np.ones(len(works), np.float32), periods, 3), 1)
    watch = FleetWatch(weights, NOON)
    watch.take_in(driven)
    learned = watch.batch(NOON + HOUR).live["edge"]
    assert len(learned) and not np.isin(learned, works).any()
