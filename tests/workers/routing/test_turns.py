"""Turns that a vehicle can make."""

import pytest

ONE_WAY = {"highway": "secondary", "oneway": "yes"}


def test_no_u_turn_where_a_way_is_merely_split(ascii_map, route):
    drawing = "G-------------------F\n|                   |\nC-c-B-S-------------E\n    a\n    A"
    ways = ["AB", "BC", "BS", "SEFGC"]
    town = ascii_map(drawing, ways, restrictions=[("AB", "B", "BC", "no_left_turn")])
    assert route(town, "ac", "car")[1] == "BSEFGC"


def test_a_vehicle_turns_round_where_it_cannot_go_on(ascii_map, route):
    ways = {"AB": {}, "BC": {}, "BS": {}, "SE": {"maxheight": "2"}}
    town = ascii_map("C-c-B-S-E\n    a\n    A", ways, restrictions=[("AB", "B", "BC", "no_left_turn")])
    assert [route(town, "ac", kind)[1] for kind in ("car", "van")] == ["BSESB", "BSB"]


@pytest.mark.parametrize("kind", ["car", "truck"])
def test_two_u_turns_do_not_shed_a_restriction(ascii_map, route, kind):
    ways = {"AB": ONE_WAY, "BC": ONE_WAY, "CD": {}, "DE": ONE_WAY, "EF": ONE_WAY, "FA": {}, "BE": {}}
    far = "-" * 80
    town = ascii_map(
        f"F-s--E{far}D\nA-a--B{far}C", ways, restrictions=[("AB", ["BE"], "EF", "no_u_turn")], cell_m=20
    )
    assert route(town, "as", kind)[1] == "BCDE"


def test_a_hairpin_costs_by_the_vehicles_length(ascii_map, route):
    far = " " * 30
    drawing = f"E-s-D\n{far}M--R\nA-a-B"
    ways = {"ABM": ONE_WAY, "MDE": ONE_WAY, "EA": {}, "MR": {}}
    town = ascii_map(drawing, ways, cell_m=5)
    seconds = {kind: route(town, "as", kind)[0].duration_s for kind in ("car", "van", "truck")}
    assert [seconds[kind] - seconds["car"] for kind in ("van", "truck")] == pytest.approx([23, 183], abs=0.01)
    assert seconds["car"] > 30 + route(town, "as", "car")[0].distance_m / (50 / 3.6) - 0.01


BLOCK = "A-b-a-B--s-C\n      |    |\n      |    |\n      E----D"


def test_a_truck_goes_round_the_block_where_a_car_turns(ascii_map, route):
    town = ascii_map(BLOCK, ["AB", "BC", "CDEB"], cell_m=25)
    (car, turned), (truck, circled) = (route(town, "asb", kind, compare=True) for kind in ("car", "truck"))
    assert (turned, circled in ("BCDEB", "BEDCB")) == ("B", True)
    back_s = route(town, "sb", "car")[0].duration_s
    assert (car.legs[1].duration_s, car.legs[0].wait_s, car.tolls) == (
        pytest.approx(back_s + 30, abs=0.01),
        0,
        0,
    )
    for result in (car, truck):
        assert result.cost == pytest.approx(result.duration_s, abs=0.01)
        assert result.alternatives["fastest"].duration_s == result.duration_s


@pytest.mark.parametrize("kind", ["car", "truck"])
def test_the_latest_departure_allows_for_turning_round(ascii_map, route, tuesday, kind):
    town = ascii_map(BLOCK, ["AB", "BC", "CDEB"], cell_m=25)
    latest = route(town, "asb", kind, arrive_by=tuesday("13:00"))[0]
    assert latest.duration_s == pytest.approx(route(town, "asb", kind)[0].duration_s, abs=0.01)
    assert (tuesday("13:00") - latest.arrive_at).total_seconds() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("value", "allowed"),
    [("no_left_turn", "EN"), ("no_right_turn", "NW"), ("only_left_turn", "W"), ("only_right_turn", "E")],
)
def test_a_restriction_onto_an_unsplit_way_names_one_turn(ascii_map, may_drive, value, allowed):
    town = ascii_map("  N\nW-X-E\n  S", ["SX", "WXE", "XN"], restrictions=[("SX", "X", "WXE", value)])
    assert (
        "".join(end for end in "ENW" if may_drive(town.network, town.edges(f"SX{end}")) == "yes") == allowed
    )


def test_a_restriction_from_an_unsplit_way_binds_one_approach(ascii_map, may_drive):
    town = ascii_map("W-X-E\n  S", ["WXE", "XS"], restrictions=[("WXE", "X", "XS", "no_left_turn")])
    assert [may_drive(town.network, town.edges(path)) for path in ("EXS", "WXS")] == ["no", "yes"]


def test_a_ban_on_turning_against_an_unsplit_one_way_street_leaves_the_other_turn(ascii_map, may_drive):
    town = ascii_map(
        "W-X-E\n  S", {"SX": {}, "WXE": ONE_WAY}, restrictions=[("SX", "X", "WXE", "no_left_turn")]
    )
    assert may_drive(town.network, town.edges("SXE")) == "yes"


def test_a_stop_on_the_via_way_does_not_lift_a_restriction(ascii_map, route):
    ways = {"AB": ONE_WAY, "BE": ONE_WAY, "EF": ONE_WAY, "FA": {}, "ED": {}}
    town = ascii_map("F-t-E-D\n|   s\nA-a-B", ways, restrictions=[("AB", ["BE"], "EF", "no_u_turn")])
    assert route(town, "ast", "car")[1] == "BEDE"
