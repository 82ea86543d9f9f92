"""Each class of vehicle gets its own roads, speeds and road events."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from graphstore.importers.osm.importer import import_osm
from graphstore.matching.recorded import match_drives
from graphstore.network.folder import load_network
from graphstore.network.stops import stop_chooser
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.messages.telemetry import Telemetry
from schemas.vehicles import VehicleClass, VehicleFilter

BYPASS = """
A-a-B---C-s-D
    |   |
    E---F
"""


def bypass(ascii_map, tags):
    return ascii_map(BYPASS, {"AB": {}, "BC": tags, "CD": {}, "BEFC": {}})


@pytest.mark.parametrize(
    ("tags", "hour", "nodes"),
    [
        ({"hgv:conditional": "destination @ (22:00-06:00)"}, "12:00", "BC"),
        ({"hgv:conditional": "destination @ (22:00-06:00)"}, "23:00", "BEFC"),
        ({"motor_vehicle:conditional": "no @ (Nov 01-Apr 30)"}, "12:00", "BEFC"),
        ({"motor_vehicle:conditional": "no @ (Feb-Apr)"}, "12:00", "BC"),
    ],
)
def test_rules_by_the_hour_and_the_date(ascii_map, route, tuesday, tags, hour, nodes):
    town = bypass(ascii_map, tags)
    assert route(town, "as", "truck", at=hour)[1] == nodes
    assert route(town, "as", "truck", at="00:00", arrive_by=tuesday(hour))[1] == nodes


def test_a_weight_limit_with_an_exception_lets_a_truck_reach_its_stop(ascii_map, route):
    tags = {"maxweight": "5", "hgv:conditional": "destination @ (maxweight > 5)"}
    town = ascii_map("A-a-B-------s-C", {"AB": {}, "BC": tags})
    assert route(town, "as", "truck")[0].legs[0].road_distance_m == 0


@pytest.mark.parametrize(
    ("tags", "kmh"),
    [
        ({"maxspeed": "100", "maxspeed:hgv": "60"}, {"car": 80, "truck": 48, "bike": 18}),
        ({"maxspeed": "100", "maxspeed:conditional": "50 @ (weight>7.5)"}, {"van": 80, "truck": 40}),
        ({"surface": "cobblestone"}, {"van": 30, "bike": 10}),
        ({"bicycle": "dismount"}, {"van": 60, "bike": 4.5}),
        ({"highway": "cycleway"}, {"bike": 18}),
    ],
)
def test_speeds_by_class(ascii_map, route, tags, kmh):
    town = ascii_map("A-------------------B", {"AB": {"highway": "primary"} | tags})
    assert {kind: 3_600 / route(town, "AB", kind)[0].duration_s for kind in kmh} == pytest.approx(
        kmh, rel=0.001
    )


def test_a_ferry_takes_its_iso_duration(ascii_map, route):
    ferry = {"highway": None, "route": "ferry", "motorcar": "yes", "duration": "PT45M"}
    town = ascii_map("A-B--------C-D", {"AB": {}, "BC": ferry, "CD": {}})
    assert route(town, "BC")[0].duration_s == pytest.approx(2_700)


def test_a_bike_takes_the_cycleway_and_a_van_the_motorway(ascii_map, route):
    ways = {
        "AB": {},
        "BC": {"highway": "motorway", "oneway": "no"},
        "CD": {},
        "BEFC": {"highway": "cycleway"},
    }
    town = ascii_map(BYPASS, ways)
    weights = Weights(town.network)
    assert [route(town, "as", kind, weights=weights)[1] for kind in ("bike", "van")] == ["BEFC", "BC"]


def test_a_bike_is_matched_to_the_cycleway_beside_the_road(ascii_map, tuesday):
    town = ascii_map(
        "A-----------------B\nC-a--b--c--d--e---D", {"AB": {}, "CD": {"highway": "cycleway"}}, cell_m=10
    )
    fixes = [
        Telemetry(vehicle_id="one", time=tuesday(f"12:00:{6 * step:02}"), **town.point(letter))
        for step, letter in enumerate("abcde")
    ]
    drives = [match_drives(town.network, fixes, VehicleClass.parse(kind))[0] for kind in ("bike", "van")]
    assert [town.letters(drive["paths"][0]["nodes"]) for drive in drives] == ["CD", "AB"]


def test_a_road_event_holds_for_some_vehicles_only(ascii_map, route, new_incident):
    town = bypass(ascii_map, {})
    weights = Weights(town.network)
    low, tall = ({"kind": "van", "height_m": height} for height in (2.6, 3.2))
    assert router_for(weights, VehicleClass.parse(low)) is router_for(weights, VehicleClass.parse(tall))
    scaffold = new_incident("scaffold", town.edges("BC"))
    weights.apply(replace(scaffold, vehicles=(VehicleFilter(over_height_m=3),)), 1)
    assert [route(town, "as", one, weights=weights)[1] for one in (low, tall, "car")] == ["BC", "BEFC", "BC"]
    weights.apply(scaffold, 2)
    assert route(town, "as", low, weights=weights)[1] == "BEFC"


@pytest.mark.parametrize("as_relation", [False, True])
@pytest.mark.parametrize(
    ("stated", "barred"),
    [("", {"euro3", "euro5", "avoid"}), ("no @ (fuel=diesel AND emissions&lt;euro_4)", {"euro3", "avoid"})],
)
def test_a_low_emission_zone_bars_by_class(ascii_map, route, as_relation, stated, barred):
    town = ascii_map("     P-Q\nA-a-B---C-s-D\n    |R-S|\n    E---F", ["AB", "BC", "CD", "BEFC"])
    tags = f'<tag k="boundary" v="low_emission_zone"/><tag k="motor_vehicle:conditional" v="{stated}"/>'
    halves = ["".join(f'<nd ref="{ord(letter)}"/>' for letter in half) for half in ("PQS", "SRP")]
    zone = f'<way id="90">{"".join(halves)}{tags}</way>'
    if as_relation:
        zone = "".join(f'<way id="9{index}">{half}</way>' for index, half in enumerate(halves))
        members = "".join(f'<member type="way" ref="9{index}" role="outer"/>' for index in range(2))
        zone += f'<relation id="1">{members}<tag k="type" v="boundary"/>{tags}</relation>'
    town.file.write_text(town.file.read_text().replace("</osm>", f"{zone}</osm>"))
    town.network = import_osm(town.file, "UTC")
    vans = {name: {"emission_class": name} for name in ("euro3", "euro5", "euro6", "electric")}
    vans |= {"unknown": {}, "avoid": {"avoid": "low_emission_zones"}}
    assert {name for name, van in vans.items() if route(town, "as", van)[1] == "BEFC"} == barred


@pytest.mark.parametrize(
    ("vehicle", "lacking"),
    [
        ("bike", "the class bike"),
        ({"avoid": "tolls"}, "tolls"),
        ({"emission_class": 4}, "low emission zones"),
    ],
)
def test_a_version_1_folder_refuses_by_name_what_it_was_built_without(tmp_path, vehicle, lacking):
    shutil.unpack_archive(Path(__file__).parents[2] / "compatibility" / "network_v1.zip", tmp_path)
    network = load_network(tmp_path)
    with pytest.raises(InputError, match=f"built without {lacking}; run `fleetwire network build`"):
        stop_chooser(network, VehicleClass.parse(vehicle))
    with pytest.raises(InputError, match=lacking):
        router_for(Weights(network), VehicleClass.parse(vehicle))
    assert stop_chooser(network, VehicleClass.parse({"avoid": "ferries"})).choose(41.0, -8.0).places
