import math
import random
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from graphstore.importers.edge_list import network_from_edges
from graphstore.routing.router import router_for
from graphstore.traffic.changes import LearnedSpeeds, ObservedSpeeds
from graphstore.traffic.profile import Profile
from graphstore.traffic.weights import Weights
from schemas.errors import InputError

NOW = datetime.fromisoformat("2026-06-01T08:00Z").timestamp()  # a Monday


@pytest.fixture
def roads(named_roads):
    """a-b-c takes 200 s and a-c 300 s, all at 10 m/s."""
    return named_roads([("a", "b", 100), ("b", "c", 100), ("a", "c", 300)])


def observed(edges, speed_mps, time):
    return ObservedSpeeds(
        np.uint32(edges), np.full(len(edges), speed_mps, np.float32), np.full(len(edges), time)
    )


def test_incidents_compose_and_clear_independently(roads):
    edge = roads.edges("ab")
    roads.report("rain", "abc", "slowdown", factor=2)
    roads.report("limit", "ab", "slowdown", speed_mps=5)
    roads.report("lights", "ab", "slowdown", delay_s=30)
    assert roads.weights.seconds(edge, NOW) == [430]
    assert roads.report("limit", "", "cleared").tolist() == edge
    assert roads.weights.seconds(edge, NOW) == [230]
    assert sorted(roads.report("rain", "ac", "slowdown", factor=2)) == [0, 1, 2]
    assert roads.weights.seconds(edge, NOW) == [130]
    assert [incident.event_id for incident in roads.weights.incidents_on(edge)] == ["lights"]


def test_the_store_survives_much_coming_and_going(city, new_incident):
    weights, chance, live = Weights(city), random.Random(0), {}
    for version in range(600):
        event_id, edges = str(chance.randrange(40)), chance.sample(range(60), chance.randrange(12))
        weights.apply(new_incident(event_id, edges, "slowdown" if edges else "cleared", factor=1.5), version)
        live[event_id] = edges
    counts = np.bincount(np.concatenate(list(live.values())).astype(int), minlength=60)
    assert weights.seconds(range(60), NOW) == pytest.approx(city.edges.duration_s[:60] * 1.5**counts)
    assert {one.event_id for one in weights.incidents_on([7])} == {key for key in live if 7 in live[key]}
    assert len(weights.traffic.effects) < 1_000


def test_a_jam_diverts_today_and_fades_by_tomorrow(roads):
    roads.weights.apply(observed(roads.edges("ab"), 2, NOW), 1)
    seconds = [roads.weights.seconds(roads.edges("ab"), NOW + age)[0] for age in range(0, 1_500, 120)]
    assert (seconds[0], seconds[-1]) == (pytest.approx(500), 100)
    assert seconds == sorted(seconds, reverse=True) and len(set(seconds)) > 5
    paths = [roads.spell(roads.router.leg(roads["a"], roads["c"], NOW + later)) for later in (0, 86_400)]
    assert paths == ["ac", "abc"]


def test_an_observed_incident_is_not_counted_twice(roads):
    roads.report("works", "ab", "slowdown", factor=3)
    roads.weights.apply(observed(roads.edges("ab"), 2.5, NOW), 2)
    assert roads.weights.seconds(roads.edges("ab"), NOW) == [400]


def test_learned_speeds_change_one_cell_and_observations_can_undo_them(roads):
    edges, slots = np.uint32(roads.edges("abc")), roads.weights.slots([NOW, NOW])
    roads.weights.apply(LearnedSpeeds(edges[:1], slots[:1], np.float32([2]), np.uint8([9])), 1)
    speeds, samples = roads.weights.learned(edges, slots)
    assert (speeds.tolist(), samples.tolist()) == ([2, 10], [9, 0])
    assert roads.weights.usual_seconds(edges[[0, 0]], np.array([NOW, NOW + 900])).tolist() == [500, 100]
    assert roads.spell(roads.router.leg(roads["a"], roads["c"], NOW + 604_800)) == "ac"
    roads.weights.apply(observed(edges[:1], 50, NOW), 2)
    assert roads.router.leg(roads["a"], roads["c"], NOW).duration_s == 200
    roads.weights.apply(
        LearnedSpeeds(np.uint32(roads.edges("ac")), slots[:1], np.float32([20]), np.uint8([9])), 3
    )
    assert roads.router.leg(roads["a"], roads["c"], NOW).duration_s == 150


def test_leaving_later_never_arrives_earlier(random_world):
    world = random_world(0)
    for _ in range(8):
        world.disturb()
    world.weights.apply(observed(range(10), 1, world.time()), 9)
    router, start = router_for(world.weights), world.time()
    for edge in range(world.network.edge_count):
        arrivals = [router.retime([edge], 0, 1, start + later).arrive_at for later in range(-900, 1_800, 37)]
        assert arrivals == sorted(arrivals)


@pytest.mark.parametrize(
    "zone", ["Europe/Lisbon", "Australia/Lord_Howe", "Asia/Kathmandu", "America/St_Johns"]
)
def test_profiles_follow_the_local_clock_all_year(zone):
    network = network_from_edges([("a", "b", 100)], time_zone=zone)
    shares = np.array([np.full(672, 10_000), 1_000 + np.arange(672)], np.uint16)
    weights = Weights(network, Profile(np.uint32([1]), shares, "each slot its own"))
    times = NOW + np.arange(0, 366 * 86_400, 900) + 450
    locals_ = (datetime.fromtimestamp(time, ZoneInfo(zone)) for time in times)
    slots = np.array([(local.weekday() * 24 + local.hour) * 4 + local.minute // 15 for local in locals_])
    assert np.array_equal(weights.slots(times), slots)
    jumps = np.flatnonzero(np.diff(slots) != 1)  # the week's ends, and the changes of the clocks
    for index in (*jumps, *jumps + 1):
        assert weights.seconds([0], times[index]) == pytest.approx([1e6 / (1_000 + slots[index])])


@pytest.mark.parametrize(
    "measures", [{"factor": math.nan}, {"factor": 0.5}, {"cost": -1}, {"delay_s": math.inf}, {"speed_mps": 0}]
)
def test_impossible_numbers_change_nothing(roads, measures):
    with pytest.raises(InputError, match="negative, not finite"):
        roads.report("bad", "ab", "slowdown", **measures)
    with pytest.raises(InputError, match="negative, not finite"):
        roads.weights.apply(observed([0], math.nan, NOW), 1)
    with pytest.raises(InputError, match="does not have"):
        roads.weights.apply(observed([3], 5, NOW), 1)
    assert (roads.weights.version, roads.weights.incidents) == (0, {})
