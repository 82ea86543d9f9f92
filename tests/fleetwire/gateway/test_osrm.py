"""OSRM's services, asked by a third-party client where it can ask."""

from urllib.parse import quote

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
    assert distance(path(town, "BEB")) == 600
    assert distance(path(town, "BEB") + "?continue_straight=true") > 600
    assert distance(path(town, "xA")) == 700
    assert distance(path(town, "xA") + "?bearings=90,20;") > 700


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
        ("/route/v1/driving/-8,41;-8,41?exclude=toll", "InvalidQuery", "exclude"),
        ("/table/v1/driving/-8,41;-8,41?sources=2", "InvalidOptions", "indices"),
        ("/table/v1/driving/" + ";".join(["-8,41"] * 501), "TooBig", "matrix"),
    ],
    ids=lambda value: value[:40],
)
def test_refusals_carry_osrms_codes(gateway, url, code, cause):
    response = gateway.get(url)
    assert (response.status_code, response.json()["code"]) == (400, code)
    assert cause in response.json()["message"]
