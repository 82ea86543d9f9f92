import math
from datetime import datetime

import pytest

from graphstore.importers.edge_list import Road, TurnBan
from graphstore.network.model import Place
from graphstore.network.reach import connected_edges
from graphstore.network.rules import Ban, over
from graphstore.routing.legs import Start
from graphstore.routing.router import MAX_ROUTERS, router_for, warm_up
from graphstore.routing.way_out import way_out
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR, VehicleClass

NOW = datetime.fromisoformat("2026-06-01T08:00Z").timestamp()  # a Monday
# a-b-c-d is the direct way, and b-x-c goes round its middle.
BYPASS = [Road(*pair, 100, 1_000, two_way=True) for pair in ("ab", "bc", "cd", "bx", "xc")]


def with_middle(**changes):
    return [road._replace(**changes) if road[:2] == ("b", "c") else road for road in BYPASS]


def test_partial_edges_are_charged_in_either_order(named_roads):
    roads = named_roads([("a", "b", 100, 800, 40), ("b", "a", 300, 900)])
    (edge,) = roads.edges("ab")
    ahead = roads.router.leg([Place(edge, 0.25)], [Place(edge, 0.75)], NOW)
    assert (len(ahead.edges), ahead.duration_s, ahead.distance_m, ahead.cost) == (1, 50, 400, 70)
    behind = roads.router.leg([Place(edge, 0.75)], [Place(edge, 0.25)], NOW)
    assert (roads.spell(behind), behind.duration_s, behind.distance_m) == ("ba", 350, 1_300)


def test_a_leg_between_junctions_has_no_undriven_edge(named_roads):
    roads = named_roads(BYPASS, u_turn_s=10)
    for leg in (
        roads.router.leg(roads["b"], roads["c"], NOW),
        roads.router.latest_leg(roads["b"], roads["c"], NOW),
    ):
        assert (leg.edges.tolist(), leg.first_fraction, leg.last_fraction) == (roads.edges("bc"), 0, 1)
    assert roads.router.leg(roads["b"], roads["b"], NOW).cost == 0


def test_large_and_zero_costs_add_up(named_roads):
    roads = named_roads(
        [Road("a", "b", 2.0**45), Road("b", "c", 0, two_way=True), Road("c", "d", 2.0**45 + 1)]
    )
    assert roads.router.leg(roads["a"], roads["d"], NOW).cost == 2**46 + 1
    assert roads.router.leg(roads["d"], roads["a"], NOW) is None


@pytest.mark.parametrize(
    ("start", "end", "path"),
    [(-50, 100, "abcd"), (-50, 101, "abxcd"), (100, 900, "abxcd"), (101, math.inf, "abcd")],
)
def test_a_closure_is_judged_when_the_vehicle_would_enter(named_roads, start, end, path):
    roads = named_roads(BYPASS)
    roads.report("works", "bc", periods=[(NOW + start, NOW + end)])
    assert roads.spell(roads.router.leg(roads["a"], roads["d"], NOW)) == path


def test_a_closure_that_has_begun_does_not_reach_back(named_roads):
    roads = named_roads(BYPASS)
    roads.report("works", "bc", periods=[(NOW, math.inf)])
    paths = [roads.spell(roads.router.leg(roads["a"], roads["d"], NOW + at)) for at in (0, -500, 0)]
    assert paths == ["abxcd", "abcd", "abxcd"]


@pytest.mark.parametrize(
    ("time", "path"),
    [
        ("2026-03-28T23:30Z", "abcd"),  # Saturday
        ("2026-03-29T21:30Z", "abcd"),  # Sunday 22:30, the clocks having gone forward
        ("2026-03-29T22:30Z", "abxcd"),
        ("2026-03-29T23:30Z", "abxcd"),  # into Monday
        ("2026-03-30T00:30Z", "abcd"),
        ("2026-03-22T22:30Z", "abcd"),  # the Sunday before, in winter time
    ],
)
@pytest.mark.parametrize("banned", ["turn", "road"])
def test_timed_bans_follow_the_local_clock(named_roads, time, path, banned):
    rule = (Ban(periods=((0, 3_600), (604_800 - 3_600, 604_800))),)
    layout = with_middle(rule=rule) if banned == "road" else BYPASS
    bans = [TurnBan("abc", rule)] * (banned == "turn")
    roads = named_roads(layout, turn_bans=bans, time_zone="Europe/Lisbon")
    at = datetime.fromisoformat(time).timestamp()
    assert roads.spell(roads.router.leg(roads["a"], roads["d"], at)) == path
    assert roads.spell(roads.router.latest_leg(roads["a"], roads["d"], at)) == path


def test_classes_keep_their_limits_and_top_speed(named_roads):
    roads = named_roads(with_middle(rule=(over("height_m", 3.5),)))

    def drive(**vehicle):
        leg = router_for(roads.weights, VehicleClass.parse(vehicle)).leg(roads["a"], roads["d"], NOW)
        return roads.spell(leg), leg.duration_s

    assert drive(kind="truck") == ("abxcd", 400)
    assert drive(kind="truck", height_m=3.5, top_speed_kmh=18) == ("abcd", 600)


def test_routers_are_shared_by_like_classes_and_bounded(named_roads):
    weights = named_roads(with_middle(rule=(over("height_m", 3.5),))).weights
    first = router_for(weights, VehicleClass(height_m=2))
    assert router_for(weights, VehicleClass(height_m=3)) is first
    for step in range(MAX_ROUTERS):
        router_for(weights, length_weight=(step + 1) / 1_000)
    assert router_for(weights, VehicleClass(height_m=2)) is not first


def test_a_destination_only_road_is_for_stopping_not_passing(named_roads):
    roads = named_roads(with_middle(rule=(Ban(through_only=True),)))
    inside = [Place(roads.edges("bc")[0], 0.5)]
    assert roads.spell(roads.router.leg(roads["a"], roads["d"], NOW)) == "abxcd"
    assert roads.spell(roads.router.latest_leg(roads["a"], roads["d"], NOW)) == "abxcd"
    assert (
        roads.router.leg(roads["a"], inside, NOW).cost
        == roads.router.leg(inside, roads["d"], NOW).cost
        == 150
    )


def test_length_weight_and_tolls_change_the_route(named_roads):
    roads = named_roads(with_middle(length_m=5_000))
    shortest = router_for(roads.weights, length_weight=0.5).leg(roads["a"], roads["d"], NOW)
    assert (roads.spell(shortest), shortest.cost) == ("abxcd", 2_200)
    roads.report("toll", "bc", "cost", cost=101)
    assert roads.spell(roads.router.leg(roads["a"], roads["d"], NOW)) == "abxcd"
    assert roads.router.latest_leg(roads["a"], roads["d"], NOW).cost == 401


def test_a_start_keeps_its_history_delay_and_cost(named_roads):
    roads = named_roads(BYPASS, turn_bans=[TurnBan("abcd")], u_turn_s=1_000)
    ab, bc = roads.edges("abc")
    assert roads.router.leg([Place(bc, 0.5)], roads["d"], NOW).duration_s == 150
    onward, back = Start(Place(bc, 0.5), history=[ab]), Start(Place(roads.edges("cb")[0], 0.5), 20, 30)
    leg = roads.router.leg([onward, back], roads["d"], NOW)
    assert (leg.start, roads.spell(leg)) == (1, "bxcd")
    assert ((leg.times - NOW).tolist(), leg.costs.tolist()) == (
        [20, 70, 170, 270, 370],
        [30, 80, 180, 280, 380],
    )
    assert roads.router.retime(roads.edges("bcd"), 0.5, 1, NOW, history=[ab]).blocked == 1


def test_retiming_names_the_first_closed_edge_still_to_enter(named_roads):
    roads = named_roads(BYPASS)
    roads.report("jam", "ab", "slowdown", factor=2)
    roads.report("works", "bcd")
    leg = roads.router.retime(roads.edges("abcd"), 0.5, 1, NOW)
    assert ((leg.times - NOW).tolist(), leg.blocked) == ([0, 100, 200, 300], 1)
    assert roads.router.retime(roads.edges("cd"), 0.1, 1, NOW).blocked is None


def test_a_vehicle_inside_closed_roads_takes_the_shortest_way_out_that_leads_on(named_roads):
    pairs = ("ab", "bc", "cd", "de", "ax", "xy", "ye", "bz")  # z is a dead end
    roads = named_roads([Road(*pair, 100, 1_000, two_way=True) for pair in pairs])
    roads.report("flood", "abcdedcba")
    starts = [Place(roads.edges("bc")[0], 0.2), Place(roads.edges("cb")[0], 0.8)]
    assert roads.router.leg(starts, roads["e"], NOW) is None
    leg = way_out(roads.router, starts, roads["e"], NOW)
    assert (roads.spell(leg), leg.start, leg.leaves_closure, leg.cost) == (
        "baxye",
        1,
        True,
        pytest.approx(420),
    )
    roads.report("slide", "yeyx")
    assert way_out(roads.router, starts, roads["y"], NOW).cost == pytest.approx(320)
    assert way_out(roads.router, starts, [Place(roads.edges("ye")[0], 0.5)], NOW) is None


def test_arrive_by_never_hides_a_wait(named_roads):
    roads = named_roads([("a", "b", 100), ("b", "c", 100)])
    roads.report("first", "ab", periods=[(NOW - 600, NOW + 600)])
    roads.report("second", "bc", periods=[(NOW - 900, NOW - 200)])
    leg = roads.router.latest_leg(roads["a"], roads["c"], NOW)
    assert (leg.depart_at, leg.duration_s, leg.blocked) == (
        pytest.approx(NOW - 1_000.001, abs=1e-4),
        200,
        None,
    )
    assert not leg.proven


def test_a_goal_cut_off_for_a_while_does_not_cost_a_whole_search(city, new_incident):
    weights, edges = Weights(city), connected_edges(city, CAR).nonzero()[0]
    router, start, goal = router_for(weights), [Place(int(edges[0]), 0.5)], [Place(int(edges[-1]), 0.5)]
    weights.apply(new_incident("works", [goal[0].edge], periods=[(NOW, NOW + 3_600)]), 1)
    assert router.leg(start, goal, NOW) is None
    assert router.searcher.settled == 0
    assert router.leg(start, goal, NOW + 3_600) is not None


def test_answers_hold_as_bounds_narrow_and_after_a_long_absence(city, new_incident):
    weights, edges = Weights(city, rush_hour(city)), connected_edges(city, CAR).nonzero()[0].tolist()
    warm_up(weights)
    router = router_for(weights)
    pairs = [([Place(a, 0.5)], [Place(b, 0.5)]) for a, b in zip(edges[::9], edges[::-9], strict=True)]
    first = router.leg(*pairs[0], NOW)
    effort = router.searcher.settled
    for pair in pairs:
        router.leg(*pair, NOW)
    assert router.leg(*pairs[0], NOW).cost == pytest.approx(first.cost)
    assert router.bounds.covering(router.driving, NOW, first.arrive_at, NOW).until < math.inf
    assert effort > len(first.edges)

    weights.apply(new_incident("works", first.edges[5:6]), 1)
    detour = router.leg(*pairs[0], NOW)
    weights.apply(new_incident("works", [], "cleared"), 2)
    for version in range(3, 5_000):
        weights.apply(new_incident("other", [], "cleared"), version)
    assert detour.cost > first.cost == pytest.approx(router.leg(*pairs[0], NOW).cost)


def test_a_window_is_lengthened_and_a_short_one_is_still_built_for_incidents(city, new_incident):
    weights = Weights(city)
    router, effort = router_for(weights), city.vertex_count

    def hours_covered():
        router.bounds.charge(router.driving, effort, NOW, NOW + 60)
        bound = router.bounds.covering(router.driving, NOW, NOW + 60, NOW)
        return (bound.until - bound.since) / 3_600

    assert hours_covered() == hours_covered() == 2
    weights.apply(new_incident("works", [0]), 1)
    assert hours_covered() == 0.25
