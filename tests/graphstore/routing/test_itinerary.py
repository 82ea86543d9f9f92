import pytest

from graphstore.routing.itinerary import Waypoint, drive, latest_departure
from graphstore.routing.router import router_for

NOW = 1_800_000_000.0


@pytest.fixture
def line(named_roads):
    return named_roads([("a", "b", 100), ("b", "c", 100), ("c", "d", 100)])


def spans(legs):
    return [(leg.depart_at - NOW, leg.arrive_at - NOW) for leg in legs]


def test_time_is_carried_through_waits_and_service(line):
    line.report("jam", "bc", "slowdown", [(NOW + 500, NOW + 5_000)], factor=3)
    stops = [Waypoint(line["b"], ready=NOW + 400, service_s=100), Waypoint(line["c"]), Waypoint(line["a"])]
    assert spans(drive(line.router, line["a"], stops, NOW)) == [(0, 100), (500, 800)]


def test_the_tightest_window_sets_the_departure(line):
    stops = [
        Waypoint(line["b"], due=NOW + 500, service_s=50),
        Waypoint(line["c"], due=NOW + 2_000),
        Waypoint(line["d"]),
    ]
    assert spans(latest_departure(line.router, line["a"], stops)) == [(400, 500), (550, 650), (650, 750)]
    stops[1] = stops[1]._replace(due=NOW + 600)
    assert spans(latest_departure(line.router, line["a"], stops))[:2] == [(350, 450), (500, 600)]
    assert latest_departure(line.router, line["a"], stops, not_before=NOW + 351) is None
    stops[0] = stops[0]._replace(ready=NOW + 451)
    assert latest_departure(line.router, line["a"], stops) is None


@pytest.mark.parametrize("seed", range(4))
def test_driving_from_the_latest_departure_agrees(random_world, seed):
    world, met = random_world(seed), 0
    router = router_for(world.weights)
    for _ in range(10):
        world.disturb()
        origin, time = world.places(), world.time()
        stops = [Waypoint(world.places(), time + 300 * at, time + 1_200 * at, 120) for at in range(3)]

        def on_time(depart_at, origin=origin, stops=stops):
            legs = drive(router, origin, stops, depart_at)
            return len(legs) == 3 and all(
                a.arrive_at <= b.due + 1e-3 for a, b in zip(legs, stops, strict=True)
            )

        legs = latest_departure(router, origin, stops, time - 7_200)
        if legs:
            met += 1
            assert on_time(legs[0].depart_at)
        assert not on_time(legs[0].depart_at + 0.05 if legs else time - 7_200)
    assert met
