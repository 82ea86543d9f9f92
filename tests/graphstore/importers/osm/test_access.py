import pytest

from schemas.errors import InputError

TALL_VAN = {"kind": "van", "height_m": 3.2}
TANKER = {"kind": "truck", "hazardous": True}
DELIVERY_HOURS = {"highway": "pedestrian", "motor_vehicle:conditional": "delivery @ (Mo-Sa 06:00-11:00)"}


@pytest.fixture
def verdict(ascii_map, may_drive):
    """Drive through a street whose middle way (B to C), or a node on it, has these tags."""

    def drive(letters, vehicle="car", at="Mo 12:00", way=None, node=None):
        ways = {"AB": {}, "BxC": way or {}, "CD": {}}
        street = ascii_map("A-B-x-C-D", ways, {"x": node or {}}, time_zone="Europe/Lisbon")
        try:
            return may_drive(street.network, street.edges(letters), vehicle, at)
        except InputError:
            return "no"

    return drive


@pytest.mark.parametrize(
    ("tags", "forward", "backward"),
    [
        ({}, "yes", "yes"),
        ({"oneway": "yes"}, "yes", "no"),
        ({"oneway": "-1"}, "no", "yes"),
        ({"oneway": "reversible"}, "no", "no"),
        ({"junction": "roundabout"}, "yes", "no"),
        ({"highway": "motorway"}, "yes", "no"),
        ({"highway": "motorway", "oneway": "no"}, "yes", "yes"),
        ({"highway": "motorway", "oneway": "-1"}, "no", "yes"),
        ({"oneway": "yes", "oneway:bicycle": "no"}, "yes", "no"),
        ({"motor_vehicle:backward": "no"}, "yes", "no"),
        ({"oneway:conditional": "yes @ (Mo-Sa 11:30-13:00; PH off)"}, "yes", "no"),
        ({"oneway:conditional": "yes @ (Su)"}, "yes", "yes"),
        ({"oneway": "yes", "oneway:conditional": "-1 @ 12:00-18:00"}, "no", "yes"),
    ],
)
def test_directions(verdict, tags, forward, backward):
    assert (verdict("ABxCD", way=tags), verdict("DCxBA", way=tags)) == (forward, backward)


@pytest.mark.parametrize(
    ("tags", "car", "van", "truck"),
    [
        ({"highway": "footway"}, "no", "no", "no"),
        ({"highway": "pedestrian", "access": "yes"}, "no", "no", "no"),
        ({"highway": "service", "area": "yes"}, "no", "no", "no"),
        ({"access": "private"}, "private", "private", "private"),
        ({"highway": "track", "access": "private"}, "private", "private", "private"),
        ({"highway": "footway", "access": "private"}, "no", "no", "no"),
        ({"highway": "cycleway", "access": "destination"}, "no", "no", "no"),
        ({"highway": "cycleway", "motor_vehicle": "delivery"}, "local", "local", "local"),
        ({"access": "emergency_vehicle"}, "no", "no", "no"),
        ({"access": "share_taxi;minibus"}, "no", "no", "no"),
        ({"motor_vehicle": "hgv"}, "no", "no", "yes"),
        ({"access:conditional": "yes @ delivery"}, "yes", "yes", "yes"),
        ({"access": "no", "access:conditional": "yes @ (delivery; bus)"}, "local", "local", "local"),
        ({"hov": "designated"}, "no", "no", "no"),
        ({"hov:lanes": "designated|designated"}, "no", "no", "no"),
        ({"hov:lanes": "designated|yes"}, "yes", "yes", "yes"),
        ({"smoothness": "impassable"}, "no", "no", "no"),
        ({"status": "impassable"}, "no", "no", "no"),
        ({"smoothness": "very_horrible"}, "local", "local", "local"),
        ({"construction": "yes"}, "no", "no", "no"),
        ({"construction": "minor"}, "yes", "yes", "yes"),
        ({"maxaxleload": "2"}, "yes", "no", "no"),
        ({"maxaxleload": "11.5"}, "yes", "yes", "yes"),
        ({"maxweight": "10 tons"}, "yes", "yes", "no"),
        ({"maxweight": "20,000 lbs"}, "yes", "yes", "no"),
        ({"maxweight": "3", "maxweight:hgv": "20"}, "yes", "no", "yes"),
        ({"maxweight": "see sign"}, "yes", "yes", "no"),
        ({"maxheight": "below_default"}, "yes", "yes", "no"),
        ({"maxheight:lanes": "3.5|4.2"}, "yes", "yes", "yes"),
        ({"maxheight:physical": "3", "maxheight:conditional": "none @ delivery"}, "yes", "yes", "no"),
        ({"width": "2.2"}, "yes", "yes", "no"),
        ({"width": "1.9", "maxwidth": "3"}, "yes", "no", "no"),
        ({"maxweight": "5", "hgv:conditional": "destination @ (maxweight > 5)"}, "yes", "yes", "local"),
        ({"maxweight": "5", "hgv": "destination"}, "yes", "yes", "no"),
        ({"maxweight": "3", "maxweight:delivery": "none"}, "yes", "local", "local"),
        ({"access": "no", "access:conditional": "yes @ (weight<3.5)"}, "yes", "no", "no"),
        ({"access": "no", "access:conditional": "yes @ (weight<=3.5)"}, "yes", "yes", "no"),
        ({"vehicle:conditional": "no @ (when flashing)"}, "yes", "yes", "local"),
        ({"route": "shuttle_train", "highway": None}, "yes", "yes", "yes"),
        ({"access": "no", "motor_vehicle": "yes"}, "yes", "yes", "yes"),
        ({"access": "destination"}, "local", "local", "local"),
        ({"vehicle": "agricultural;delivery"}, "local", "local", "local"),
        ({"hgv": "delivery"}, "yes", "yes", "local"),
        ({"goods": "no"}, "yes", "no", "no"),
        ({"motor_vehicle": "no", "goods": "yes"}, "no", "yes", "no"),
        ({"maxheight": "3 m"}, "yes", "yes", "no"),
        ({"maxheight": "8'"}, "yes", "no", "no"),
        ({"maxheight": "default"}, "yes", "yes", "yes"),
        ({"maxweight": "3.5"}, "yes", "yes", "no"),
        ({"maxwidth": "1,9"}, "yes", "no", "no"),
        ({"maxlength": "10"}, "yes", "yes", "no"),
        ({"maxweight": "7.5", "maxweight:conditional": "none @ destination"}, "yes", "yes", "local"),
        ({"access:conditional": "no @ (7:30-19:00 AND weight>7.5)"}, "yes", "yes", "no"),
        ({"route": "ferry", "highway": None}, "no", "no", "no"),
        ({"route": "ferry", "highway": None, "motorcar": "yes", "hgv": "no"}, "yes", "yes", "no"),
    ],
)
def test_who_may_drive_a_way(verdict, tags, car, van, truck):
    assert [verdict("ABxCD", kind, way=tags) for kind in ("car", "van", "truck")] == [car, van, truck]


def test_dimensions_and_load_belong_to_the_vehicle(verdict):
    assert verdict("ABxCD", TALL_VAN, way={"maxheight": "3"}) == "no"
    assert verdict("ABxCD", TANKER, way={"hazmat": "no"}) == "no"
    assert verdict("ABxCD", "truck", way={"hazmat": "no"}) == "yes"


@pytest.mark.parametrize(
    ("tags", "at", "expected"),
    [
        (DELIVERY_HOURS, "Sa 10:59", "local"),
        (DELIVERY_HOURS, "Sa 11:00", "no"),
        (DELIVERY_HOURS, "Su 08:00", "no"),
        ({"access:conditional": "no @ (Su 22:00-06:00)"}, "Mo 05:00", "no"),
        ({"access:conditional": "no @ (Su 22:00-06:00)"}, "Su 05:00", "yes"),
        ({"vehicle:conditional": "no @ (07:00-10:00); no @ (15:00-18:00)"}, "We 16:00", "no"),
        ({"access": "no", "access:conditional": "yes @ (07:00 - 24:00)"}, "We 16:00", "yes"),
        ({"access:conditional": "no @ 07:00-10:00", "motorcar": "yes"}, "We 08:00", "yes"),
        ({"access:conditional": "no @ (2016 Apr 25 - 2016 Sep 26)"}, "We 08:00", "yes"),
        ({"access": "no", "hour_on": "20:00", "hour_off": "06:00"}, "We 21:00", "no"),
        ({"access:conditional": "no @ (Nov-Apr)"}, "01-12 12:00", "no"),
        ({"access:conditional": "no @ (Nov-Apr)"}, "05-01 00:00", "yes"),
        ({"access:conditional": "no @ winter"}, "02-01 12:00", "no"),
        ({"access": "no", "access:conditional": "yes @ (Jun 15-Sep 15)"}, "06-14 23:59", "no"),
        ({"access": "no", "access:conditional": "yes @ (Jun 15-Sep 15)"}, "09-15 23:59", "yes"),
        ({"access:conditional": "no @ (Jul-Aug AND 18:00-23:00)"}, "07-04 19:00", "no"),
        ({"access:conditional": "no @ (Jul-Aug AND 18:00-23:00)"}, "07-04 17:00", "yes"),
        ({"access:conditional": "no @ (Mar 3 08:00-Mar 9 12:00)"}, "03-09 11:00", "no"),
        ({"access:conditional": "no @ (Mar 3 08:00-Mar 9 12:00)"}, "03-09 13:00", "yes"),
        ({"access:conditional": "no @ (sunset-sunrise)"}, "12-01 18:30", "no"),
        ({"access:conditional": "no @ (sunset-sunrise)"}, "06-01 18:30", "yes"),
        ({"access:conditional": "no @ PH"}, "04-25 12:00", "no"),
        ({"access:conditional": "no @ PH"}, "04-26 12:00", "yes"),
        ({"access:conditional": "destination @ (22:00-06:00)"}, "We 23:00", "local"),
        ({"access:conditional": "destination @ (22:00-06:00)"}, "We 12:00", "yes"),
        ({"access": "no", "hour_on": "20:00", "hour_off": "06:00"}, "We 12:00", "yes"),
    ],
)
def test_timed_access(verdict, tags, at, expected):
    assert verdict("ABxCD", at=at, way=tags) == expected


@pytest.mark.parametrize(
    ("tags", "car", "truck"),
    [
        ({"barrier": "bollard"}, "no", "no"),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, "yes", "yes"),
        ({"barrier": "gate"}, "yes", "yes"),
        ({"barrier": "gate", "access": "private"}, "private", "private"),
        ({"barrier": "bollard", "access": "private"}, "no", "no"),
        ({"barrier": "bollard", "bollard": "rising"}, "yes", "yes"),
        ({"barrier": "gate", "opening_hours": "Mo-Fr 06:00-11:00"}, "no", "no"),
        ({"barrier": "fence", "sensory": "audible"}, "yes", "yes"),
        ({"barrier": "kerb", "kerb": "raised"}, "no", "no"),
        ({"barrier": "kerb", "kerb": "lowered"}, "yes", "yes"),
        ({"barrier": "height_restrictor"}, "yes", "no"),
        ({"barrier": "gate", "width": "2.3"}, "yes", "no"),
        ({"motor_vehicle": "no"}, "no", "no"),
        ({"hgv:conditional": "no @ (11:00-13:00)"}, "yes", "no"),
        ({"maxweightrating": "7.5"}, "yes", "no"),
        ({"maxwidth:physical": "2.1"}, "yes", "no"),
        ({"barrier": "gate", "locked": "yes"}, "no", "no"),
        ({"barrier": "lift_gate", "access": "delivery"}, "local", "local"),
        ({"barrier": "height_restrictor", "maxheight": "2.2"}, "yes", "no"),
        ({"maxheight": "12'6\""}, "yes", "no"),
        ({"highway": "crossing", "access": "no"}, "yes", "yes"),
    ],
)
def test_barriers_and_limits_on_nodes(verdict, tags, car, truck):
    for letters in ("ABxCD", "DCxBA"):
        assert [verdict(letters, kind, node=tags) for kind in ("car", "truck")] == [car, truck]


def test_a_vehicle_can_turn_round_at_a_bollard(verdict):
    assert verdict("ABxBA", node={"barrier": "bollard"}) == "yes"


@pytest.mark.parametrize(
    ("tags", "load", "expected"),
    [
        ({"hazmat:E": "no"}, {}, "no"),
        ({"hazmat:E": "no"}, {"tunnel_code": "E"}, "no"),
        ({"hazmat:E": "no"}, {"tunnel_code": "(-)"}, "yes"),
        ({"hazmat:C": "no"}, {"tunnel_code": "B"}, "no"),
        ({"hazmat:C": "no"}, {"tunnel_code": "(D/E)"}, "yes"),
        ({"hazmat:adr_tunnel_cat": "D"}, {"tunnel_code": "D"}, "no"),
        ({"hazmat:adr_tunnel_cat": "A"}, {}, "yes"),
        ({"hazmat:water": "no"}, {}, "no"),
        ({"hazmat:water": "no"}, {"hazards": "explosive"}, "yes"),
        ({"hazmat:water": "permissive"}, {}, "yes"),
        ({"hazmat:explosive": "destination"}, {"hazards": "explosive"}, "local"),
        ({"hazmat": "no", "hazmat:conditional": "yes @ (11:00-13:00)"}, {}, "yes"),
        ({"hgv:conditional": "no @ hazmat:water"}, {}, "no"),
    ],
)
def test_hazardous_loads(verdict, tags, load, expected):
    assert verdict("ABxCD", TANKER | load, way=tags) == verdict("ABxCD", TANKER | load, node=tags) == expected
    assert verdict("ABxCD", "truck", way=tags) == "yes"


@pytest.mark.parametrize(
    ("tags", "forward", "backward"),
    [
        ({"highway": "cycleway"}, "yes", "yes"),
        ({"highway": "cycleway", "width": "0.8"}, "no", "no"),
        ({"highway": "cycleway", "cargo_bike": "no"}, "no", "no"),
        ({"highway": "footway"}, "no", "no"),
        ({"highway": "path"}, "yes", "yes"),
        ({"highway": "path", "surface": "mud"}, "no", "no"),
        ({"highway": "track", "tracktype": "grade4", "bicycle": "designated"}, "yes", "yes"),
        ({"highway": "footway", "bicycle": "yes"}, "yes", "yes"),
        ({"highway": "pedestrian"}, "local", "local"),
        ({"highway": "steps", "bicycle": "yes"}, "no", "no"),
        ({"highway": "motorway"}, "no", "no"),
        ({"highway": "trunk"}, "local", "local"),
        ({"highway": "primary", "motorroad": "yes"}, "no", "no"),
        ({"motor_vehicle": "no"}, "yes", "yes"),
        ({"vehicle": "no"}, "no", "no"),
        ({"oneway": "yes"}, "yes", "no"),
        ({"oneway": "yes", "oneway:bicycle": "no"}, "yes", "yes"),
        ({"oneway": "yes", "cycleway:left": "opposite_lane"}, "yes", "yes"),
        ({"oneway": "yes", "cycleway:left": "lane", "cycleway:left:oneway": "-1"}, "yes", "yes"),
    ],
)
def test_where_a_bike_may_ride(verdict, tags, forward, backward):
    assert (verdict("ABxCD", "bike", way=tags), verdict("DCxBA", "bike", way=tags)) == (forward, backward)


@pytest.mark.parametrize(
    ("tags", "bike", "trike"),
    [
        ({"barrier": "bollard"}, "yes", "yes"),
        ({"barrier": "bollard", "maxwidth:physical": "1.0"}, "yes", "no"),
        ({"barrier": "cycle_barrier"}, "no", "no"),
        ({"barrier": "cycle_barrier", "opening": "1.1"}, "yes", "no"),
        ({"barrier": "kissing_gate"}, "no", "no"),
        ({"highway": "crossing", "bicycle": "no"}, "yes", "yes"),
    ],
)
def test_barriers_stop_a_bike_by_its_width(verdict, tags, bike, trike):
    assert [verdict("ABxCD", {"kind": "bike", "width_m": m}, node=tags) for m in (0.9, 1.2)] == [bike, trike]


@pytest.mark.parametrize(
    ("avoid", "tags", "van", "truck"),
    [
        ("tolls", {"toll": "yes"}, "no", "no"),
        ("tolls", {"toll:hgv": "yes"}, "yes", "no"),
        ("tolls", {"toll:N3": "yes"}, "yes", "no"),
        ("ferries", {"toll": "yes"}, "yes", "yes"),
        ("ferries", {"route": "ferry", "highway": None, "motor_vehicle": "yes"}, "no", "no"),
        ("motorways", {"highway": "motorway_link"}, "no", "no"),
    ],
)
def test_things_to_avoid(verdict, avoid, tags, van, truck):
    assert [verdict("ABxCD", {"kind": k, "avoid": avoid}, way=tags) for k in ("van", "truck")] == [van, truck]
    assert verdict("ABxCD", "truck", way=tags) == "yes"


def test_what_cannot_be_read_is_counted(ascii_map):
    tags = {"maxweight": "heavy", "hgv:conditional": "no @ (when flashing)", "access": "who knows"}
    assert ascii_map("A-B", {"AB": tags}).network.about["skipped"] == {
        "access values that are not understood": 1,
        "conditions that are not understood": 1,
        "size limits that are not understood": 1,
    }
