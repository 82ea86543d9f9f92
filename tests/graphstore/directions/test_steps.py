import numpy as np
import pytest

from graphstore.directions.details import detailed_steps
from graphstore.directions.steps import leg_steps
from graphstore.importers.edge_list import network_from_edges

DRAWING = """
        E         N
        |         n
A---B---C---D---w   e---F------G
    |   |         s         H
    K   |         S
     L--M--O
"""
WAYS = {
    "ABC": {"name": "High Street"},
    "CDw": {"name": "Market Street"},
    "BK": {},
    "ECM": {"name": "Mill Lane"},
    "LMO": {"ref": "B 12"},
    "wsenw": {"junction": "roundabout"},
    "sS": {},
    "nN": {"name": "North Road"},
    "eFG": {"name": "East Road"},
    "FH": {"name": "Fork Road"},
}


@pytest.fixture(scope="module")
def town(ascii_map):
    return ascii_map(
        DRAWING, WAYS, cell_m=25, restrictions=[("ABC", "C", "ECM", {"restriction:hgv": "no_entry"})]
    )


def drive(town, letters, make=leg_steps, first=0.0, last=1.0):
    edges = town.edges(letters)
    return make(town.network, edges, first, last, 10.0 * np.arange(len(edges) + 1))


@pytest.mark.parametrize(
    ("letters", "expected"),
    [
        ("ABC", []),
        ("ABCD", ["Continue onto Market Street"]),
        ("ABCE", ["Turn left onto Mill Lane"]),
        ("ABK", ["Turn right"]),
        ("ECMO", ["At the end of the road, turn left onto B 12"]),
        ("ABA", ["Make a U-turn onto High Street"]),
        ("DwsenN", ["At the roundabout, take exit 3 onto North Road"]),
        ("DwsS", ["At the roundabout, take exit 1"]),
        ("Dwse", ["Enter the roundabout"]),
        ("eFH", ["Keep right onto Fork Road"]),
        ("eFG", []),
    ],
)
def test_instructions(town, letters, expected):
    assert [step.instruction for step in drive(town, letters)[1:-1]] == expected


def test_ramps(ascii_map):
    motorway, ramp = {"highway": "motorway", "ref": "A1"}, {"highway": "motorway_link"}
    roads = ascii_map(
        "A----B--------C----D\n         E F\n          G",
        {"ABCD": motorway, "BE": ramp, "FC": ramp, "EF": {}, "FG": {}},
    )
    assert [(step.type, step.modifier) for step in drive(roads, "ABEFCD")[1:-1]] == [
        ("off ramp", "slight right"),
        ("on ramp", "slight left"),
        ("merge", "straight"),
    ]
    assert len(drive(roads, "ABCD")) == 2


def test_steps_share_out_the_partial_edges(town):
    steps = drive(town, "ABCE", first=0.25, last=0.5)
    assert [(s.type, s.name, s.duration_s) for s in steps] == [
        ("depart", "High Street", 20),
        ("turn", "Mill Lane", 10),
        ("arrive", "Mill Lane", 0),
    ]
    assert [step.distance_m for step in steps] == pytest.approx([175, 25, 0], abs=0.2)
    assert (steps[1].lat, steps[1].lon) == pytest.approx(town["C"], abs=1e-6)


def test_edges_only_touched_at_a_junction_are_not_announced(town):
    steps = drive(town, "KBCE", first=1.0, last=0.0)
    assert [(step.instruction, step.duration_s) for step in steps] == [
        ("Depart on High Street", 30),
        ("Arrive on High Street", 0),
    ]


def test_details_give_bearings_intersections_and_lines(town):
    depart, turn, arrive = drive(town, "ABCE", detailed_steps)
    assert [(d.bearing_before, d.bearing_after) for d in (depart, turn, arrive)] == [(0, 90), (90, 0), (0, 0)]
    assert [crossing.bearings for crossing in depart.intersections] == [[90], [90, 180, 270]]
    assert turn.intersections[0][2:] == ([0, 90, 180, 270], [True, True, True, False], 3, 0)
    assert list(zip(depart.lat, depart.lon, strict=True)) == [town[letter] for letter in "ABC"]
    assert list(zip(arrive.lat, arrive.lon, strict=True)) == [town["E"]] * 2


def test_no_steps_without_coordinates():
    assert leg_steps(network_from_edges([(1, 2, 5)]), [0], 0, 1, np.array([0.0, 5.0])) == []


def test_a_name_stays_text_whatever_it_holds(ascii_map):
    name = '100% "Rua" %b, \\ São'
    street = ascii_map("A---B", {"AB": {"name": name}})
    assert [step.name for step in drive(street, "AB")] == [name, name]


def test_a_turn_is_the_same_whichever_way_in_was_driven_before(ascii_map):
    star = ascii_map("A B C\n\nD E F\n\nG H I", {f"{end}E": {"name": end} for end in "ABCDFGHI"}, cell_m=25)
    sides = dict.fromkeys("ABC", "left") | dict.fromkeys("GHI", "right")
    for start in [*sides, *reversed(sides)]:
        assert drive(star, f"{start}EF")[1].modifier.endswith(sides[start])
