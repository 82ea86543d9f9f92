"""OSRM's services, asked by a third-party client where it can ask."""

from itertools import pairwise
from urllib.parse import quote

import numpy as np
import polyline
import pytest
from routingpy import OSRM
from routingpy.exceptions import RouterApiError


@pytest.fixture
def osrm(gateway):
    return OSRM(gateway.url)


def lon_lat(town, letters):
    return [town[letter][::-1] for letter in letters]


def path(town, letters, service="route", profile="driving"):
    return f"/{service}/v1/{profile}/" + ";".join(f"{lon},{lat}" for lon, lat in lon_lat(town, letters))


@pytest.mark.parametrize("geometries", [None, "polyline6", "geojson"])
def test_a_route_in_each_geometry(osrm, town, geometries):
    route = osrm.directions(lon_lat(town, "AD"), geometries=geometries, overview="full")
    assert route.distance == pytest.approx(1400, abs=2)
    assert route.geometry == [pytest.approx(point, abs=1e-5) for point in lon_lat(town, "ABCD")]


def test_answers_follow_the_live_weights(osrm, gateway, town):
    ends = lon_lat(town, "AD")
    with gateway.closed("BC"):
        assert osrm.directions(ends).distance == pytest.approx(2000, abs=2)
        with gateway.closed("EF"):
            with pytest.raises(RouterApiError, match="NoRoute"):
                osrm.directions(ends)
            assert osrm.matrix(ends).durations == [[0, None], [None, 0]]
            filled = gateway.get(path(town, "AD", "table") + "?fallback_speed=10&sources=0").json()
            assert filled["durations"] == [[0, pytest.approx(140, abs=1)]]
            assert filled["fallback_speed_cells"] == [[0, 1]]
    assert osrm.directions(ends).distance == pytest.approx(1400, abs=2)


def test_each_cell_of_a_table_equals_its_route(osrm, town):
    points = lon_lat(town, "AEDF")
    table = osrm.matrix(points, sources=[0, 1], destinations=[2, 3, 0])
    for row, source in enumerate(points[:2]):
        for column, target in enumerate([points[2], points[3], points[0]]):
            route = osrm.directions([source, target]).raw["routes"][0]
            assert table.durations[row][column] == pytest.approx(route["duration"], abs=0.11)
            assert table.distances[row][column] == pytest.approx(route["distance"], abs=0.11)


def test_a_table_that_takes_several_turns_is_whole(osrm, town):
    small = osrm.matrix(lon_lat(town, "AEDFC")).durations
    assert osrm.matrix(lon_lat(town, "AEDFC" * 10)).durations == [row * 10 for row in small] * 10


def test_steps_have_what_navigation_sdks_read(osrm, town):
    answer = osrm.directions(lon_lat(town, "AFD"), steps=True, geometries="polyline6", annotations=True).raw
    (route,) = answer["routes"]
    leg = route["legs"][0]
    assert [waypoint["name"] for waypoint in answer["waypoints"]] == [
        "West Street",
        "Long Way",
        "East Street",
    ]
    assert [step["maneuver"]["type"] for step in leg["steps"]][:: len(leg["steps"]) - 1] == [
        "depart",
        "arrive",
    ]
    for step in leg["steps"]:
        maneuver, crossing = step["maneuver"], step["intersections"][0]
        assert maneuver["instruction"] and type(maneuver["bearing_after"]) is int
        assert all(type(bearing) is int for bearing in crossing["bearings"])
        assert len(crossing["entry"]) == len(crossing["bearings"])
        assert polyline.decode(step["geometry"], 6, geojson=True)[0] == pytest.approx(maneuver["location"])
    notes = leg["annotation"]
    assert len(notes["nodes"]) == len(notes["duration"]) + 1
    assert sum(notes["duration"]) == pytest.approx(leg["duration"], abs=0.2)
    assert sum(step["distance"] for step in leg["steps"]) == pytest.approx(leg["distance"], abs=0.5)
    assert sum(each["duration"] for each in route["legs"]) == pytest.approx(route["duration"], abs=0.2)


def test_options_that_change_the_way(gateway, town):
    def distance(url):
        return round(gateway.get(url).json()["routes"][0]["distance"], -1)

    assert distance(path(town, "AD", profile="truck")) == 2000  # the bridge is 3 m high
    assert (
        distance(f"/route/v1/car/polyline6({quote(polyline.encode([town['A'], town['D']], 6))}).json") == 1400
    )
    assert distance(path(town, "AD", profile="driving-hgv")) == 2000
    assert distance(path(town, "BEB")) == 600
    assert distance(path(town, "BEB") + "?continue_straight=true") > 600
    assert distance(path(town, "xA")) == 700
    assert distance(path(town, "xA") + "?bearings=90,20;") > 700


def test_a_coordinate_that_is_no_waypoint_ends_no_leg(gateway, town):
    (route,) = gateway.get(path(town, "AED") + "?waypoints=0;2&overview=by_legs&steps=true").json()["routes"]
    (leg,) = route["legs"]
    assert "geometry" not in route and leg["distance"] == pytest.approx(2000, abs=2)
    line = polyline.decode(leg["geometry"], geojson=True)
    assert line == [pytest.approx(point, abs=1e-5) for point in lon_lat(town, "ABEFCD")]
    assert [step["maneuver"]["type"] for step in leg["steps"]].count("arrive") == 1


def test_the_kerb_side_decides_the_direction_of_arrival(gateway, town):
    lat, lon = town["x"]
    north_of_the_road = f"{path(town, 'A')};{lon},{lat + 1e-4}"
    distances = {
        side: gateway.get(f"{north_of_the_road}?approaches=;{side}").json()["routes"][0]["distance"]
        for side in ("curb", "opposite")
    }
    assert distances["opposite"] == pytest.approx(700, abs=2) and distances["curb"] > 1000


def test_nearest_lists_roads_in_order_and_an_unlimited_radius_reaches_any(gateway, town):
    lat, lon = town["x"]
    near = gateway.get(f"/nearest/v1/driving/{lon},{lat - 1e-3}?number=2").json()["waypoints"]
    assert [round(each["distance"]) for each in near] == [111, 189]
    assert sorted(near[0]["nodes"]) == town.ids("BC") and near[1]["name"] == "Long Way"
    far = f"/nearest/v1/driving/{lon},{lat + 1}"
    assert gateway.get(far).json()["code"] == "NoSegment"
    (reached,) = gateway.get(f"{far}?radiuses=unlimited").json()["waypoints"]
    assert reached["distance"] == pytest.approx(111_195, rel=1e-3)


@pytest.mark.parametrize("timed", [True, False])
def test_a_match_follows_the_trace_and_leaves_out_a_stray_fix(gateway, town, timed):
    corners = np.array(lon_lat(town, "ABEFCD"))
    trace = [a + share * (b - a) + 4e-5 for a, b in pairwise(corners) for share in (0.25, 0.75)]
    trace[4] = trace[4] - [0, 0.01]
    times = "&timestamps=" + ";".join(str(20 * index) for index in range(len(trace)))
    url = "/match/v1/driving/" + ";".join(f"{lon},{lat}" for lon, lat in trace)
    answer = gateway.get(f"{url}?annotations=nodes{times * timed}").json()
    (matching,) = answer["matchings"]
    assert matching["distance"] == pytest.approx(1800, abs=10) and 0.5 < matching["confidence"] < 1
    indices = [point and point["waypoint_index"] for point in answer["tracepoints"]]
    assert indices == [0, 1, 2, 3, None, 4, 5, 6, 7, 8] and len(matching["legs"]) == 8
    (whole,) = gateway.get(f"{url}?annotations=nodes&waypoints=0;9").json()["matchings"][0]["legs"]
    assert town.letters(whole["annotation"]["nodes"]) == "ABEFCD"


def test_a_trip_visits_in_the_best_order(gateway, town):
    answer = gateway.get(
        path(town, "AFBED", "trip") + "?roundtrip=false&source=first&destination=last"
    ).json()
    assert [waypoint["waypoint_index"] for waypoint in answer["waypoints"]] == [0, 3, 1, 2, 4]
    assert answer["trips"][0]["distance"] == pytest.approx(2000, abs=2)
    assert len(gateway.get(path(town, "AFBED", "trip")).json()["trips"][0]["legs"]) == 5


def test_a_client_can_ask_for_alternatives_and_roads_to_avoid(osrm, town):
    ends = lon_lat(town, "BF")
    assert [round(route.distance, -1) for route in osrm.directions(ends, alternatives=True)] == [900, 900]
    assert osrm.directions(ends, exclude="toll,motorway").distance == pytest.approx(900, abs=2)


@pytest.mark.parametrize(
    ("url", "code", "cause"),
    [
        ("/route/v1/driving/-8,41", "InvalidOptions", "two"),
        ("/route/v1/driving/nonsense", "InvalidUrl", "lon,lat"),
        ("/route/v1/driving/polyline(_)", "InvalidUrl", "polyline"),
        ("/route/v1/driving/nan,41;-8,41", "InvalidValue", "coordinate 0"),
        ("/route/v1/driving/-8,41;40.999,-7.995", "NoSegment", "swapped"),
        ("/route/v1/driving/-8,41;-8,41?radiuses=1;1", "NoSegment", "coordinate 0"),
        ("/route/v1/driving/-8,41;-8,41?bearings=0,10", "InvalidOptions", "bearings"),
        ("/route/v1/driving/-8,41;-8,41?exclude=hills", "InvalidValue", "exclude"),
        ("/route/v1/foot-walking/-8,41;-8,41", "InvalidValue", "on foot"),
        ("/route/v1/driving/-8,41;-8,41;-8,41?waypoints=1;2", "InvalidValue", "waypoints"),
        ("/route/v1/driving/-8,41;-8,41?radiuses=nan;1", "InvalidQuery", "radiuses"),
        ("/match/v1/driving/-8,42;-8,42.001", "NoMatch", "no road"),
        ("/match/v1/driving/-8,41;-8,41?timestamps=2;1", "InvalidValue", "timestamps"),
        ("/trip/v1/driving/" + ";".join(["-8,41"] * 101), "TooBig", "100"),
        ("/table/v1/driving/-8,41;-8,41?sources=2", "InvalidOptions", "indices"),
        ("/table/v1/driving/" + ";".join(["-8,41"] * 501), "TooBig", "matrix"),
    ],
    ids=lambda value: value[:40],
)
def test_refusals_carry_osrms_codes(gateway, url, code, cause):
    response = gateway.get(url)
    assert (response.status_code, response.json()["code"]) == (400, code)
    assert cause in response.json()["message"]
