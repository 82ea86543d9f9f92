import json
from dataclasses import replace

import numpy as np
import pytest

from fleetwire.simulator.driving.courses import Atlas
from fleetwire.simulator.driving.fleet import Fleet
from fleetwire.simulator.driving.habits import Habits
from graphstore.locating.events import locate
from graphstore.network.earth import distance_m
from schemas.base import to_time
from schemas.errors import FleetwireError
from schemas.messages.road_events import RoadEvent
from schemas.messages.telemetry import Telemetry
from schemas.messages.trips import Stop, Trip

EXACT = Habits(fix_every_s=1, noise_m=0, pace_spread=0)
LADDER = """
    A---B---C---D---E
    |   |   |   |
    F---G---H---I
"""


@pytest.fixture(scope="module")
def town(ascii_map):
    return ascii_map(LADDER, ["AB", "BC", "CD", "DE", "FG", "GH", "HI", "AF", "BG", "CH", "DI"])


class Van:
    """One exact driver, bound from A through the stops."""

    def __init__(self, town, written_route, stops="E", habits=EXACT, confirm=None, **stop):
        self.town, self.write = town, written_route
        self.fleet = Fleet(town.network, 0, habits=habits)
        self.trip = Trip(
            vehicle_id="van",
            trip_id="trip",
            confirm=confirm,
            origin=town.point("A"),
            stops=[Stop(**town.point(letter), **stop) for letter in stops],
        )
        self.fleet.take(self.trip)
        self.fixes = []

    def route(self, *legs, first=0.0, **fields):
        drives = [(self.town.edges(leg), 0.0 if index else first, 1.0) for index, leg in enumerate(legs)]
        self.fleet.obey(self.write(self.town.network, *drives, **fields))

    def drive(self, seconds):
        self.fixes += [Telemetry.decode(value) for _, value in self.fleet.advance(self.now + seconds)]

    def drive_onto(self, letters, beyond):
        def there():
            edge, start, *_ = self.fleet.motion.ahead(0)[0]
            return edge == self.town.edge(letters) and start > beyond

        while not there():
            assert self.now < 1000
            self.drive(1)

    def happen(self, kind, letters, **fields):
        location = {"nodes": self.town.ids(letters)}
        event = RoadEvent(event_id=letters, time=to_time(self.now), kind=kind, location=location, **fields)
        self.fleet.roads.apply(locate(self.town.network, event))

    @property
    def now(self):
        return self.fleet.motion.time

    def passed(self):
        """The junctions that its fixes came near, in order. No two fixes may show a jump."""
        lat, lon = np.array([(fix.lat, fix.lon) for fix in self.fixes]).T
        assert distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]).max() < 12
        letters = ""
        for at in zip(lat, lon, strict=True):
            near = [letter for letter in "ABCDEFGHI" if distance_m(*at, *self.town[letter]) < 10]
            letters += near[0] if near and near[0] != letters[-1:] else ""
        return letters


@pytest.fixture
def van(town, written_route):
    return lambda *args, **stop: Van(town, written_route, *args, **stop)


def test_it_takes_the_roads_time_and_stays_at_each_stop(van, town):
    van = van("CE", service_s=40)
    van.route("ABC", "CDE")
    van.drive(400)
    turn_s = town.network.search.turn_s.max()
    leg_s = town.network.edges.duration_s[town.edges("ABC")].sum()
    first, second = van.fleet.visits
    assert van.passed() == "ABCDE"
    assert leg_s <= first.time <= leg_s + turn_s
    assert leg_s + 39.9 <= second.time - first.time <= leg_s + 40 + 2 * turn_s
    assert van.fleet.motion.vehicles["driven_m"][0] == pytest.approx(800, abs=1)
    assert {fix.speed_mps for fix in van.fixes if first.time < fix.time.timestamp() < first.time + 40} == {0}
    assert van.fixes[5].heading_deg == 90


def test_after_a_wrong_turn_it_finds_its_way_back_without_a_jump(van):
    van = van("E", replace(EXACT, wrong_turns_per_h=360))
    van.route("ABCDE")
    van.drive(1500)
    assert van.fleet.wrong_turns and set(van.passed()) & set("GHI") and van.passed().endswith("DE")
    assert len(van.fleet.visits) == 1


def test_a_slow_driver_who_halts_takes_longer_over_the_same_roads(van):
    times = []
    for habits in (EXACT, replace(EXACT, pace=1.5), replace(EXACT, halts_per_h=360)):
        own = van("E", habits)
        own.route("ABCDE")
        own.drive(900)
        assert own.passed() == "ABCDE"
        times.append(own.fleet.visits[0].time)
    assert times[1] == pytest.approx(1.5 * times[0], rel=0.05) and times[2] > times[0] + 10


def test_it_swaps_two_stops_and_reports_each_on_leaving(van):
    van = van("BDH", replace(EXACT, swapped_share=1, absent_share=1), confirm=True, service_s=30)
    van.route("AB", "BCD", "DIH")
    van.drive(1500)
    visits = list(van.fleet.visits)
    assert [visit.stop_index for visit in visits] == [0, 2, 1] and van.passed().startswith("AB")
    assert not van.fleet.doorsteps.reports(visits[0].time + 29)
    reports = van.fleet.doorsteps.reports(van.now)
    assert [(report.stop_id, report.outcome) for report in reports] == [(stop, "failed") for stop in "021"]


def test_it_waits_for_a_stop_to_be_ready(van):
    van = van("BC", ready=to_time(500))
    van.route("AB", "BC")
    van.drive(600)
    assert van.fleet.visits[0].time < 100 < 500 < van.fleet.visits[1].time


def test_it_is_free_only_once_the_system_has_ended_the_trip(van):
    van = van("B", service_s=30)
    van.route("AB")
    van.drive_onto("AB", 0.9)
    van.route("AB", revision=2, status="completed")
    assert not van.fleet.is_free("van")
    van.drive(20)
    assert len(van.fleet.visits) == 1 and not van.fleet.is_free("van")
    van.drive(30)
    assert van.fleet.is_free("van")


@pytest.mark.parametrize(
    ("at", "new", "first", "expected"),
    [
        (("BC", 0.5), "BCHIDE", 0.2, "ABCHIDE"),  # the route starts behind the vehicle
        (("AB", 0.5), "BGHIDE", 0.0, "ABGHIDE"),  # or at the junction ahead
        (("AB", 0.5), "BCHIDE", 0.5, "ABCHIDE"),  # or further ahead
        (("BC", 0.5), "CBGHIDE", 0.7, "ABGHIDE"),  # it says to turn round
        (("BC", 0.2), "ABGHIDE", 0.8, "ABGHIDE"),  # the turn was just missed
    ],
)
def test_it_joins_a_new_route_from_where_it_is(van, at, new, first, expected):
    van = van()
    van.route("ABCDE")
    van.drive_onto(*at)
    van.route(new, first=first, revision=2)
    van.drive(400)
    assert van.passed() == expected
    assert len(van.fleet.visits) == 1


def test_it_does_not_turn_round_in_a_one_way_street(ascii_map, written_route):
    ways = {way: {} for way in ("AB", "CD", "DE", "GH", "HI", "BG", "CH", "DI")} | {"BC": {"oneway": "yes"}}
    van = Van(ascii_map(LADDER, ways), written_route)
    van.route("ABCDE")
    van.drive_onto("BC", 0.2)
    van.route("ABGHIDE", first=0.8, revision=2)
    van.drive(400)
    assert van.passed() == "ABCDE"


def test_it_still_serves_a_stop_that_the_system_counted_early(van):
    van = van("CE", service_s=30)
    van.route("ABC", "CDE")
    van.drive_onto("BC", 0.8)
    van.route("CHIDE", first_stop=1, revision=2)
    van.drive(400)
    assert van.passed() == "ABCHIDE"
    assert [visit.stop_index for visit in van.fleet.visits] == [0, 1]


@pytest.mark.parametrize("stale", [{"revision": 4}, {"revision": 5}, {"revision": 6, "trip_id": "other"}])
def test_it_ignores_older_revisions_and_other_trips(van, stale):
    van = van()
    van.route("ABCDE", revision=5)
    van.route("ABGHIDE", **stale)
    van.drive(400)
    assert van.passed() == "ABCDE"


def test_it_waits_at_a_closure_until_that_ends(van):
    van = van()
    van.route("ABCDE")
    van.happen("closure", "CD", ends_at=to_time(300))
    van.drive(299)
    assert van.passed() == "ABC" and van.fixes[-1].speed_mps == 0
    van.drive(100)
    assert van.passed() == "ABCDE"


def test_it_leaves_a_closure_that_it_is_in(van):
    van = van()
    van.route("ABCDE")
    van.drive_onto("BC", 0.5)
    van.happen("closure", "BCD")
    van.drive(200)
    assert van.passed() == "ABCDE"


def test_slowdowns_and_parking_show_in_its_speed(van):
    van = van()
    van.route("ABCDE")
    van.happen("slowdown", "BC", speed_mps=2)
    van.drive_onto("BC", 0.1)
    van.drive(1)
    assert van.fixes[-1].speed_mps == 2
    van.fleet.park("van", van.now + 60)
    van.drive(60)
    assert {(fix.lon, fix.speed_mps) for fix in van.fixes[-60:]} == {(van.fixes[-61].lon, 0)}


def test_noise_and_the_rate_of_fixes_are_as_asked(town):
    fleet = Fleet(town.network, 0, habits=Habits(fix_every_s=5, noise_m=4))
    for number in range(100):
        fleet.take(Trip(vehicle_id=number, trip_id="t", origin=town.point("B"), stops=[town.point("C")]))
    fixes = [json.loads(value) for _, value in fleet.advance(50)]
    lat, lon = np.array([(fix["lat"], fix["lon"]) for fix in fixes]).T
    assert len(fixes) == 1000
    assert np.sqrt(np.mean(distance_m(lat, lon, *town["B"]) ** 2) / 2) == pytest.approx(4, rel=0.1)


def random_walk(network, random, length):
    from graphstore.network.reach import connected_edges
    from schemas.vehicles import CAR

    usable, roads = connected_edges(network, CAR), network.edges
    edges = [random.choice(np.flatnonzero(usable))]
    while len(edges) < length:
        onward = np.arange(*roads.first_out[roads.head[edges[-1]] :][:2])
        edges.append(random.choice(onward[usable[onward]]))
    return [int(edge) for edge in edges]


@pytest.mark.parametrize("name", ["city", "monaco"])
def test_a_polyline_gives_back_the_edges_that_it_was_drawn_from(request, written_route, name):
    network = request.getfixturevalue("city") if name == "city" else request.getfixturevalue("extract")(name)
    atlas, random = Atlas(network), np.random.default_rng(1)
    for _ in range(100):
        edges, (first, stop, last) = random_walk(network, random, 12), random.uniform(0.2, 0.8, 3)
        if network.edges.length_m[[edges[0], edges[5], edges[-1]]].min() < 10:
            continue
        course = atlas.course(written_route(network, (edges[:6], first, stop), (edges[5:], stop, last)))
        assert course["edge"].tolist() == edges[:6] + edges[5:]
        assert np.flatnonzero(course["arrives"]).tolist() == [5, 12]
        errors = np.array([course["start"][0] - first, course["end"][5] - stop, course["end"][-1] - last])
        assert np.abs(errors * network.edges.length_m[[edges[0], edges[5], edges[-1]]]).max() < 1


def test_a_route_on_another_map_is_refused(town, city, written_route):
    with pytest.raises(FleetwireError, match="another network"):
        Atlas(city).course(written_route(town.network, (town.edges("ABC"), 0, 1)))


def test_many_vehicles_each_drive_their_own_route(city, written_route):
    fleet, random, lengths_m = Fleet(city, 0, habits=Habits(60)), np.random.default_rng(2), []
    for number in range(300):
        edges = random_walk(city, random, 10)
        (lat,), (lon,), _ = fleet.atlas.positions(np.array(edges[:1]), np.array([0.5]))
        at = {"lat": lat, "lon": lon}
        fleet.take(Trip(vehicle_id=number, trip_id="trip", origin=at, stops=[at]))
        fleet.obey(written_route(city, (edges, 0.5, 1.0), vehicle_id=str(number)))
        lengths_m.append(city.edges.length_m[edges].sum() - city.edges.length_m[edges[0]] / 2)
        fleet.advance(number)
    fleet.advance(1500)
    assert len(fleet.visits) == 300
    assert fleet.motion.vehicles["driven_m"] == pytest.approx(lengths_m, abs=1)
