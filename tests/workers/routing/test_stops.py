"""Where a route stops."""

import random

import numpy as np
import osmium
import pytest

from graphstore.network.stops import stop_chooser
from graphstore.routing.matrices.exact import exact_matrix
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.problems.route import RouteProblem
from schemas.vehicles import CAR
from workers.context import JobContext
from workers.routing.route_job import solve

PRIVATE = {"highway": "service", "access": "private"}
DELIVERY_HOURS = {"highway": "pedestrian", "motor_vehicle:conditional": "delivery @ (Mo-Sa 06:00-11:00)"}
ESTATE = """
A-a-B---C-c-D
    |   |
    E-F-G
"""


def test_a_stop_beyond_a_low_bridge_is_said_to_be_far(ascii_map, route):
    town = ascii_map("A-a---B-x-------s-C\n\nD-----E", ["ABED", "DA", "BxC"], {"x": {"maxheight": "3"}})
    truck, van = (route(town, "as", kind)[0] for kind in ("truck", "van"))
    assert (truck.status, truck.legs[0].road_distance_m) == ("ok", pytest.approx(400, abs=1))
    assert truck.detail == "stops[0] is 400 m from the nearest road that a truck can stop on"
    assert (van.detail, van.legs[0].road_distance_m, van.legs[0].walk_s) == ("", 0, 0)
    assert "origin is 400 m" in route(town, "sa", "truck")[0].detail


@pytest.mark.parametrize(
    ("drive", "gate"), [(PRIVATE, {}), ({}, {"barrier": "gate", "access": "private"})], ids=["road", "gate"]
)
def test_a_depot_far_up_a_private_drive_is_reached_and_left(ascii_map, route, drive, gate):
    town = ascii_map(f"A-a-B-g{'-' * 26}s-C", {"AB": {}, "BgC": drive}, {"g": gate})
    result, nodes = route(town, "asa", "truck")
    assert (nodes, [leg.road_distance_m for leg in result.legs]) == ("BgB", [0, 0])


def test_private_ground_is_never_a_way_through(ascii_map, route, new_incident, tuesday):
    ways = {"AB": {}, "BC": PRIVATE, "CD": {}, "BEF": {}, "FGC": {}}
    town = ascii_map(ESTATE, ways)
    weights = Weights(town.network)
    assert route(town, "ac", weights=weights)[1] == "BEFGC"
    weights.apply(new_incident("works", town.edges("BEF")), 1)
    assert route(town, "ac", weights=weights)[0].status == "no_route"
    assert route(town, "ac", weights=weights, arrive_by=tuesday("13:00"))[0].status == "no_route"

    # Many cells come from the hierarchy, and a row of them from one search.
    a, c = (stop_chooser(town.network, CAR).choose(*town[letter]).places for letter in "ac")
    for periods in ([(0, np.inf)], [(0, tuesday("12:05").timestamp())]):
        weights.apply(new_incident("works", town.edges("BEF"), periods=periods), 2)
        cells = exact_matrix(router_for(weights), [a, c] * 11, [a, c] * 11, tuesday("12:00").timestamp())
        assert np.isinf([array[0, 1] for array in cells]).all()
        assert cells.cost[1, 0] == pytest.approx(route(town, "ca", "car", weights=weights)[0].cost)


def test_the_street_is_preferred_to_a_neighbours_drive(ascii_map, route):
    town = ascii_map(
        "A-a---B----C\n      |\n      |s\n      |\n      |\n      |t\n      D",
        {"ABC": {}, "BD": PRIVATE},
        cell_m=10,
    )
    assert [route(town, f"a{stop}")[0].legs[0].road_distance_m for stop in "st"] == pytest.approx(
        [20, 10], abs=0.1
    )


@pytest.mark.parametrize(
    "tags",
    [
        {"highway": "primary", "tunnel": "yes"},
        {"highway": "motorway"},
        {"highway": "primary_link"},
        {"bridge": "yes"},
    ],
    ids=["tunnel", "motorway", "ramp", "bridge"],
)
def test_a_shop_is_served_from_the_street(ascii_map, route, tags):
    town = ascii_map(
        "A-------B\n|   s   |\n|       |\n|       |\nC-a-----D", {"AB": tags, "BDCA": {}}, cell_m=15
    )
    result, nodes = route(town, "as")
    assert (nodes, result.legs[0].road_distance_m, result.legs[0].walk_s) == (
        "",
        pytest.approx(45, abs=0.1),
        0,
    )
    assert route(town, "sa", s={"heading_deg": 90})[1] == "BD"


def test_a_bollard_is_left_on_the_side_that_it_was_reached(ascii_map, route):
    drawing = "E-A-a-xs\n|     |\n|     b\nD-----C"
    town = ascii_map(drawing, ["Ax", "xC", "CDEA"], {"x": {"barrier": "bollard"}})
    assert route(town, "asb")[1] in ("xAEDC", "AEDCx")
    assert route(town, "asb", "bike")[1] == "x"
    for origin in "ab":
        assert route(town, f"{origin}s")[1] == "x"
    places = stop_chooser(town.network, CAR).choose(*town["s"], one_side=True).places
    assert len({frozenset(town.spell(edge)) for edge, _ in places}) == 1


@pytest.fixture(scope="module")
def old_town(ascii_map):
    drawing = "A-a-----B-----C\n|       |     |\nD       |s    |\n|       E     |\nF-------------G"
    return ascii_map(drawing, {"ABC": {}, "CGFDA": {}, "BE": DELIVERY_HOURS}, cell_m=20)


def test_outside_delivery_hours_the_van_stops_nearby_and_the_walk_counts(old_town, route):
    early, noon = (route(old_town, "asa", at=at)[0] for at in ("08:00", "12:00"))
    assert (early.legs[0].road_distance_m, early.legs[0].walk_s) == (pytest.approx(20, abs=0.1), 0)
    assert (noon.legs[0].road_distance_m, noon.legs[0].walk_s) == (pytest.approx(40, abs=0.1), 43)
    assert (noon.legs[1].depart_at - noon.legs[0].arrive_at).total_seconds() == pytest.approx(43, abs=0.01)


def test_each_stop_is_chosen_for_the_hour_at_which_it_is_reached(old_town, route):
    result, _ = route(old_town, "asDs", at="10:00", D={"service_s": 7_200})
    assert [round(leg.road_distance_m) for leg in result.legs] == [20, 0, 40]


@pytest.mark.parametrize(("zone", "nodes"), [("Europe/Lisbon", ""), ("Europe/London", "ADCB")])
def test_the_kerb_side_is_the_one_that_traffic_keeps_to(ascii_map, route, zone, nodes):
    town = ascii_map("A-a---B\n|   s |\n|     |\n|     |\nD-----C", ["ABCDA"], time_zone=zone, cell_m=10)
    passed = route(town, "as", "truck", s={"kerb_side": True})[1]
    assert passed == nodes


def test_a_route_from_inside_closed_roads_takes_the_way_out(ascii_map, route, new_incident):
    town = ascii_map("A-B-a-C-D-s-E", ["AB", "BC", "CD", "DE"])
    weights = Weights(town.network)
    weights.apply(new_incident("fair", town.edges("ABCD") + town.edges("DCBA")), 1)
    result, nodes = route(town, "as", weights=weights, compare=True)
    assert (nodes, result.detail) == ("CD", "it starts inside closed roads, and takes the shortest way out")
    assert result.alternatives["fastest"].detail == result.detail
    assert route(town, "sa", weights=weights)[0].status == "no_route"


def test_vans_reach_heidelbergs_addresses_at_noon(shared_data, extract, tuesday):
    nodes = osmium.FileProcessor(shared_data / "osm" / "heidelberg.osm.pbf", osmium.osm.NODE)
    doors = [
        {"lat": n.lat, "lon": n.lon} for n in nodes.with_filter(osmium.filter.KeyFilter("addr:housenumber"))
    ]
    context, chance = JobContext(Weights(extract("heidelberg"))), random.Random(1)
    shared = {"vehicle_class": "van", "depart_at": tuesday("11:00")}
    results = [
        solve(RouteProblem.parse(shared | {"origin": a, "stops": [b]}), context)
        for a, b in (chance.sample(doors, 2) for _ in range(1_000))
    ]
    failed = [result.detail for result in results if result.status != "ok"]
    assert len(failed) <= 5
    assert all(failed)
    assert sum("at that hour" in result.detail for result in results) > 10
