import pytest

from schemas.errors import InputError

TALL_VAN = {"kind": "van", "height_m": 3.2}
TANKER = {"kind": "truck", "hazardous": True}
DELIVERY_HOURS = {"highway": "pedestrian", "motor_vehicle:conditional": "delivery @ (Mo-Sa 06:00-11:00)"}


@pytest.fixture
def verdict(ascii_map, may_drive):
    """Drive through a street whose middle way (B to C), or a node on it, has these tags."""

    def drive(letters, vehicle="car", at="Mo 12:00", way=None, node=None):
        street = ascii_map("A-B-x-C-D", {"AB": {}, "BxC": way or {}, "CD": {}}, {"x": node or {}})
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
        ({"access": "private"}, "no", "no", "no"),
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
        ({"barrier": "gate", "access": "private"}, "no", "no"),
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
