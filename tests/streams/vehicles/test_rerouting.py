import random

import numpy as np
import pytest

from graphstore.network.ids import edges_along
from schemas.errors import InputError


@pytest.fixture
def bench(fleet_on, ladder):
    return fleet_on(ladder)


def test_the_first_route_is_published_with_steps_and_times(bench):
    told = bench.trip("A", "E")
    route = told.route
    assert (route.revision, route.status, route.reason, bench.spell(route)) == (1, "ok", "new_trip", "ABCDE")
    assert route.distance_m == pytest.approx(1200, rel=0.01)
    assert route.eta.timestamp() == pytest.approx(bench.now + route.duration_s, abs=0.01)
    assert route.legs[0].steps[0].name == "Top Road"
    assert told.etas[0].stops[0].eta == route.eta


def test_a_closure_reroutes_only_those_with_the_road_ahead(bench):
    bench.trip("A", "E", vehicle="ahead")
    bench.trip("E", "A", vehicle="other-way")
    bench.trip("A", "E", vehicle="past")
    bench.drive("ABCD", until=0.5, vehicle="past")
    route = bench.event("crash", "closure", "BC", description="A crash").route
    assert (route.vehicle_id, route.revision, route.reason) == ("ahead", 2, "closure")
    assert route.event_ids == ["crash"] and "A crash" in route.detail and route.weights_version == 1
    assert "BC" not in bench.spell(route) and route.decision == "before"


@pytest.mark.parametrize(
    ("changes", "driven", "decision", "nodes", "total"),
    [
        ({}, "", "before", "F258C", 18),
        ({}, "F236C", "same", "658C", 25),
        ({}, "F236", "forward", "658C", 21),
        ({"23": 1, "25": 3}, "F236", "forward", "658C", 18),
        ({"23": 1, "25": 3, "36": 1, "56": 9}, "F236", "back", "3258C", 18),
    ],
)
def test_the_case_study(fleet_on, case_study, changes, driven, decision, nodes, total):
    bench = fleet_on(case_study(**changes))
    first = bench.trip("F", "C").route
    assert bench.spell(first) == "F236C" and (changes or first.total_cost == 1600)
    assert not bench.drive(driven, until=0.5, speed=10, step_s=20).routes
    route = bench.event("x", "closure", "6C", both=True).route
    assert (route.decision, bench.spell(route)) == (decision, nodes)
    assert route.total_cost == pytest.approx(100 * total, abs=0.5)
    assert route.leaves_closure == (decision == "same")


def test_small_rises_add_up_until_a_search_runs(fleet_on, ladder):
    bench = fleet_on(ladder, reroute_threshold=0.5)
    duration = bench.trip("A", "E").route.duration_s
    for step in (1, 2):
        assert not bench.event(f"works{step}", "slowdown", "BCD", delay_s=0.2 * duration).routes
    rises = [
        bench.event(f"more{step}", "slowdown", "BCD", delay_s=0.45 * duration).routes for step in range(9)
    ]
    (route,) = [route for routes in rises for route in routes]
    assert route.reason == "slowdown" and "works1" in route.event_ids


def test_routes_do_not_flap_between_near_equal_choices(fleet_on, ascii_map):
    bench = fleet_on(ascii_map("A---------B\n\n\n\n\n\n\n\n\n\nC---------D", ["ABD", "ACD"]))
    taken = bench.spell(bench.trip("A", "D").route)
    for step in range(3):
        assert not bench.event("queue", "slowdown", taken, delay_s=3 + step).routes + bench.sweep().routes
        assert not bench.event("queue", "cleared").routes + bench.sweep().routes
    assert bench.spell(bench.event("shut", "closure", taken).route) != taken


def test_a_toll_diverts_with_its_own_reason(bench):
    bench.trip("A", "E")
    route = bench.event("toll", "cost", "CD", cost=500).route
    assert (route.reason, route.event_ids) == ("cost", ["toll"]) and "CD" not in bench.spell(route)


def test_a_reopened_road_is_taken_again_at_once_by_those_it_diverted_and_by_the_sweep(bench):
    bench.trip("A", "E", vehicle="diverted")
    bench.event("x", "closure", "CD")
    bench.trip("A", "E", vehicle="later")
    first, second = bench.event("x", "cleared").route, bench.sweep().route
    assert [first.vehicle_id, second.vehicle_id] == ["diverted", "later"]
    for route in (first, second):
        assert (route.reason, route.event_ids, bench.spell(route)) == ("reopened", ["x"], "ABCDE")


def test_a_closure_counts_only_if_it_holds_when_the_vehicle_gets_there(bench):
    bench.trip("A", "E")
    assert not bench.event("brief", "closure", "DE", ends_at=bench.time(20)).routes
    assert not bench.event("tonight", "closure", "DE", starts_at=bench.time(3600)).routes
    assert bench.event("soon", "closure", "DE", starts_at=bench.time(40)).route.event_ids == ["soon"]
    tomorrow = bench.trip("A", "E", vehicle="b", depart_at=bench.time(86_400)).route
    assert "DE" not in bench.spell(tomorrow)


def test_a_delay_that_would_meet_a_scheduled_closure_reroutes(bench):
    bench.trip("A", "E")
    bench.event("later", "closure", "DE", starts_at=bench.time(300))
    told = bench.drive("ABC", until=0.3, speed=1.2, step_s=10)
    assert told.route.event_ids == ["later"] and "DE" not in bench.spell(told.route)


def test_a_stop_that_is_cut_off_blocks_until_the_road_reopens(bench):
    bench.trip("A", "C", {"at": "Z", "id": "farm"}, "A")
    told = bench.event("flood", "closure", "EZ", both=True)
    assert (told.route.status, bench.spell(told.route), told.route.event_ids) == ("blocked", "ABC", ["flood"])
    assert "farm" in told.route.detail
    assert [stop.status for stop in told.etas[0].stops] == ["pending", "blocked", "blocked"]
    assert not bench.drive("ABC").routes + bench.sweep().routes
    route = bench.event("flood", "cleared").route
    assert (route.status, route.reason, bench.spell(route)) == ("ok", "reopened", "CDEZEDCBA")


def test_a_stop_that_stays_cut_off_is_not_reviewed_until_its_road_is_about_to_open(bench):
    bench.trip("A", "Z")
    assert (
        bench.event("flood", "closure", "EZ", both=True, ends_at=bench.time(7_200)).route.status == "blocked"
    )
    bench.now += 60
    bench.fleet.sweep(100)
    assert not bench.fleet.agenda
    bench.now += 7_100
    assert bench.sweep().route.status == "ok"


def test_the_vehicle_that_would_meet_a_closure_first_is_rerouted_first(bench):
    for origin in "BAC":
        bench.trip(origin, "E", vehicle=origin)
    bench.trip("D", "E", vehicle="later", depart_at=bench.time(3_600))
    told = bench.event("x", "closure", "DE")
    assert [route.vehicle_id for route in told.routes] == ["C", "B", "A", "later"]


def test_a_vehicle_inside_closed_roads_gets_the_way_out_once(fleet_on, ascii_map):
    drawing = "A-----B-----C-----D-----E\n      1     2     3"
    bench = fleet_on(
        ascii_map(drawing, {"ABCDE": {"oneway": "yes"}, "B1": {}, "C2": {}, "D3": {}, "E3": {}, "1A": {}})
    )
    bench.trip("A", "E")
    bench.drive("ABC", until=0.5)
    route = bench.event("x", "closure", "BCD").route
    assert (route.status, route.decision, route.leaves_closure) == ("ok", "same", True)
    assert not bench.event("y", "slowdown", "DE").routes + bench.sweep().routes
    assert [each.status for each in bench.drive("BCDE", start=0.5).routes] == ["completed"]


def test_turning_back_on_a_closed_road_is_not_reconsidered(bench):
    bench.trip("A", "E")
    bench.drive("ABC", until=0.6)
    assert bench.spell(bench.event("x", "closure", "BC", both=True).route).startswith("BG")
    assert not bench.drive("CB", start=0.4, until=0.8).routes
    assert not bench.event("y", "slowdown", "BC", both=True, factor=1.5).routes


def test_a_reroute_does_not_ask_for_a_turn_that_the_driver_is_passing(bench):
    for vehicle, until in (("far", 0.3), ("near", 0.95)):
        bench.trip("A", "E", vehicle=vehicle)
        bench.drive("AB", until=until, speed=11, vehicle=vehicle)
    routes = {route.vehicle_id: bench.spell(route) for route in bench.event("x", "closure", "CDE").routes}
    bench.event("rung", "closure", "CH")
    last = {each.vehicle_id: bench.spell(each) for each in bench.told if hasattr(each, "nodes")}
    assert routes["near"].startswith("BC") and last["near"].startswith("BC") and last["far"].startswith("BG")


@pytest.mark.parametrize(
    ("tags", "decision"), [({}, "back"), ({"oneway": "yes"}, "forward"), ({"highway": "trunk"}, "forward")]
)
def test_turning_back_must_be_legal(fleet_on, ascii_map, tags, decision):
    drawing = "A-------------------B---C\n|                   |   |\nD-------------------E---F"
    bench = fleet_on(
        ascii_map(drawing, {"AB": {"maxspeed": 30} | tags, "BC": {}, "BE": {}, "AD": {}, "DEF": {}, "CF": {}})
    )
    bench.trip(("A", "B", 0.05), "C")
    bench.drive("AB", start=0.05, until=0.15)
    bench.event("slow", "slowdown", "BE", delay_s=600)
    assert bench.event("x", "closure", "BC").route.decision == decision


def test_a_point_far_from_any_road_is_refused_and_changes_nothing(bench):
    bench.trip("A", "E")
    with pytest.raises(InputError, match=r"stops\[1\]: .* from the nearest road"):
        bench.trip("A", "B", ("A", "E", 9.0), trip_id="t2")
    assert bench.event("x", "closure", "CD").route.trip_id == "t1"


@pytest.mark.parametrize("seed", range(5))
def test_no_route_ever_uses_a_closed_road(bench, seed):
    chance, roads, routes = random.Random(seed), ["AB", "BC", "CD", "DE", "FG", "GH", "HI", "BG", "CH"], {}
    for step in range(80):
        if chance.random() < 0.3:
            stops = chance.sample("ABCDEFGHIJ", 3)
            told = bench.trip(*stops, vehicle=f"v{step % 7}", trip_id=str(step))
        else:
            kind = chance.choice(["closure", "cleared", "cleared", "slowdown"])
            told = bench.event(f"e{chance.randrange(4)}", kind, chance.choice(roads), chance.random() < 0.5)
        for route in told.routes:
            assert (
                route.revision == (routes[route.vehicle_id].revision if route.vehicle_id in routes else 0) + 1
            )
            routes[route.vehicle_id] = route
        for route in routes.values():
            if len(route.nodes) > 1 and not route.leaves_closure:
                edges = np.array(edges_along(bench.town.network, route.nodes), np.uint32)
                assert not bench.weights.closed(edges, bench.now).any()
    assert any(route.revision > 2 for route in routes.values())
