from itertools import product

import numpy as np
import pytest

from graphstore.importers.edge_list import Road, TurnBan, network_from_edges
from graphstore.network.ids import edges_along

DRAWING = """
       E   G   I
       |   |   |
    A--B---C---D--K
       |   |   |
       F   H   J
"""
WAYS = ["AB", "BC", "CD", "DK", "BE", "BF", "CG", "CH", "DI", "DJ"]


@pytest.fixture
def allowed(ascii_map, may_drive):
    """Those of the drives, given as one string, that the restrictions allow."""

    def sift(restrictions, drives, ways=WAYS, **who):
        roads = ascii_map(DRAWING, ways, restrictions=restrictions)
        return " ".join(d for d in drives.split() if may_drive(roads.network, roads.edges(d), **who) == "yes")

    return sift


def test_no_and_only_at_a_node(allowed):
    drives = "ABE ABC ABF ABA FBE EBA"
    assert allowed([("AB", "B", "BE", "no_left_turn")], drives) == "ABC ABF ABA FBE EBA"
    assert allowed([("AB", "B", "BC", "only_straight_on")], drives) == "ABC FBE EBA"
    assert allowed([("AB", "B", "AB", "no_u_turn")], drives) == "ABE ABC ABF FBE EBA"


def test_no_u_turn_on_a_way_through_the_node_leaves_straight_on(allowed):
    assert allowed([("ABC", "B", "ABC", "no_u_turn")], "ABA ABC", ways=["ABC", "BE"]) == "ABC"


def test_via_ways_bind_only_those_who_came_from_the_start(allowed):
    drives = "ABCDI EBCDI ABCDJ ABCG BCDI"
    assert allowed([("AB", ["CD", "BC"], "DI", "no_left_turn")], drives) == "EBCDI ABCDJ ABCG BCDI"
    assert allowed([("AB", ["BC", "CD"], "DI", "only_left_turn")], drives) == "ABCDI EBCDI BCDI"


def test_overlapping_restrictions_are_all_enforced(allowed):
    restrictions = [
        ("AB", ["BC", "CD"], "DI", "no_left_turn"),
        ("BC", ["CD"], "DJ", "no_right_turn"),
        ("AB", ["BC"], "CG", "no_left_turn"),
        ("BC", "C", "CH", "no_right_turn"),
    ]
    assert (
        allowed(restrictions, "ABCDI ABCDJ ABCG ABCH ABCDK EBCDI EBCDJ EBCG GCDJ") == "ABCDK EBCDI EBCG GCDJ"
    )


@pytest.mark.parametrize(
    ("tags", "bound"),
    [
        ({"restriction": "no_left_turn", "except": "psv;bicycle"}, "car van truck"),
        ({"restriction": "no_left_turn", "except": "bus; hgv"}, "car van"),
        ({"restriction": "no_left_turn", "except": "motorcar"}, "truck"),
        ({"restriction:hgv": "no_left_turn"}, "truck"),
        ({"type": "restriction:hgv", "restriction": "no_left_turn"}, "truck"),
        ({"restriction:bicycle": "no_left_turn"}, ""),
        ({"restriction": "no_left_turn_on_red"}, ""),
        ({"restriction:conditional": "no_left_turn @ (weight>3)"}, "van truck"),
    ],
)
def test_restrictions_by_vehicle(allowed, tags, bound):
    kinds = [
        kind
        for kind in ("car", "van", "truck")
        if not allowed([("AB", "B", "BE", tags)], "ABE", vehicle=kind)
    ]
    assert kinds == bound.split()


@pytest.mark.parametrize(
    "tags",
    [
        {"restriction:conditional": "no_left_turn @ (Mo-Fr 07:00-09:00)"},
        {"restriction": "no_left_turn", "restriction:conditional": "none @ (09:00-07:00; Sa,Su 00:00-24:00)"},
        {
            "restriction": "no_left_turn",
            "day_on": "Monday",
            "day_off": "Friday",
            "hour_on": "7",
            "hour_off": "9",
        },
    ],
)
def test_timed_restrictions(allowed, tags):
    times = ("Tu 06:59", "Tu 07:00", "Tu 09:00", "Su 08:00")
    assert [allowed([("AB", "B", "BE", tags)], "ABE", at=at) for at in times] == ["ABE", "", "ABE", "ABE"]


def test_broken_restrictions_are_counted_and_the_rest_kept(ascii_map, may_drive):
    restrictions = [
        ("AB", "B", "??", "only_left_turn"),
        ("AB", "B", "CG", "no_left_turn"),
        ("AB", "B", "BF", "no_entry"),
    ]
    roads = ascii_map(DRAWING, WAYS, restrictions=restrictions)
    assert list(roads.network.about["skipped"].values()) == [1, 1]
    assert [may_drive(roads.network, roads.edges(drive)) for drive in ("ABE", "ABF")] == ["yes", "no"]


@pytest.mark.parametrize("seed", range(5))
def test_a_walk_is_possible_exactly_when_it_holds_no_banned_path(may_drive, seed):
    random = np.random.default_rng(seed)
    walks = [walk for walk in map("".join, product("abc", repeat=7)) if all(a * 2 not in walk for a in "abc")]
    banned = [walk[: random.integers(3, 7)] for walk in random.choice(walks, 6)]
    roads = [Road(*ends, 1, two_way=True) for ends in ("ab", "bc", "ca")]
    network = network_from_edges(roads, turn_bans=[TurnBan(path) for path in banned])
    for walk in walks:
        assert (may_drive(network, edges_along(network, walk)) == "no") == any(
            path in walk for path in banned
        )


def test_a_turn_that_cannot_be_made_does_not_open_the_others(allowed):
    ways = {"AB": {}, "EB": {"oneway": "yes"}, "BC": {}}
    assert allowed([("AB", "B", "EB", "only_left_turn")], "ABC EBC", ways=ways) == "EBC"
