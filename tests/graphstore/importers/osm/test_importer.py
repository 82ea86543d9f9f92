import bz2
import gzip
import re

import numpy as np
import pytest

from graphstore.importers.build import import_map
from graphstore.network.ids import edges_along, places_at
from schemas.errors import InputError


@pytest.fixture(scope="module")
def street(ascii_map):
    name = 'Rua <b>São</b> João, 50% = "x"'
    return ascii_map("A-b-C-d-E\n    F", {"AbCdE": {"name": name, "maxspeed": "20 mph"}, "CF": {}})


def turn_s(roads, letters):
    search, (left, entered) = roads.network.search, roads.edges(letters)
    return search.turn_s[(search.tail == left) & (search.edge == entered)].item()


def test_ways_are_cut_at_junctions_and_keep_their_shape_name_and_speed(street):
    network, edge = street.network, street.edge("AC")
    assert sorted(map(street.spell, range(network.edge_count))) == ["AbC", "CF", "CbA", "CdE", "EdC", "FC"]
    assert network.edges.reverse[edge] == street.edge("CA")
    assert network.names[network.edges.name[edge]] == 'Rua <b>São</b> João, 50% = "x"'
    assert network.edges.length_m[edge] == pytest.approx(200, abs=0.1)
    assert network.edges.duration_s[edge] == pytest.approx(200 / (0.8 * 8.9408), abs=0.02)
    assert [place.fraction for place in places_at(network, ord("b"))] == pytest.approx([0.5, 0.5], abs=1e-3)


def test_turns_cost_by_angle_and_signals_by_waiting(street, ascii_map):
    assert 0 == turn_s(street, "ACE") < turn_s(street, "ACF") < turn_s(street, "ECF") < turn_s(street, "ACA")
    lights = {"highway": "traffic_signals"}
    slowed = ascii_map("A-b-C-D-E", ["AbC", "CDE"], nodes={"b": lights, "C": lights})
    durations = slowed.network.edges.duration_s[slowed.edges("ACE")]
    assert (turn_s(slowed, "ACE"), durations[0] - durations[1]) == pytest.approx((4, 4), abs=0.01)


def test_where_roundabouts_run_clockwise_the_right_turn_is_the_dear_one(ascii_map):
    ways = {"AC": {}, "CE": {}, "CF": {}, "Ew": {}, "nG": {}, "wnesw": {"junction": "roundabout"}}
    roads = ascii_map("        n G\nA-C-E-w   e\n  F     s", ways)
    assert turn_s(roads, "ACF") > turn_s(roads, "ECF")


def test_a_ferry_takes_its_tagged_time(ascii_map):
    roads = ascii_map(
        "A-B", {"AB": {"highway": None, "route": "ferry", "motorcar": "yes", "duration": "00:20"}}
    )
    assert roads.network.edges.duration_s.tolist() == [1200, 1200]


def test_a_clipped_way_keeps_the_parts_that_have_nodes(street, tmp_path):
    (tmp_path / "clipped.osm").write_text(re.sub(f'<node id="{ord("d")}".*', "", street.file.read_text()))
    network = import_map(tmp_path / "clipped.osm")
    assert network.edge_count == 4
    assert network.about["skipped"] == {"nodes that ways name but the file lacks": 1}
    assert network.time_zone == "Europe/Lisbon"


def test_packing_order_and_letter_case_make_no_difference(street, tmp_path):
    text = street.file.read_text()
    first, *objects, last = text.splitlines()
    files = {
        "a.osm.gz": gzip.compress(text.encode()),
        "b.osm.bz2": bz2.compress(text.encode()),
        "C.OSM": text.encode("utf-16"),
        "ways first.osm": "\n".join([first, *objects[-2:], *objects[-3::-1], last]).encode(),
        "merged.osm": "\n".join([first, *objects, *objects, last]).encode(),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    assert {import_map(tmp_path / name).fingerprint for name in files} == {
        import_map(street.file).fingerprint
    }


def test_an_editors_negative_ids(street, tmp_path):
    (tmp_path / "new.osm").write_text(re.sub(r'(id|ref)="', r'\1="-', street.file.read_text()))
    assert len(edges_along(import_map(tmp_path / "new.osm"), [-ord(letter) for letter in "AbCF"])) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "cannot be read"),
        ('<osm version="0.6"><node id="1" lat="1" lon="1"/></osm>', "no roads"),
        ('<osm version="0.6"><node id="1" lat="x" lon="1"/></osm>', "cannot be read"),
        ('<!DOCTYPE osm [<!ENTITY a "b">]><osm version="0.6">&a;</osm>', "entities are not supported"),
    ],
)
def test_bad_files_are_refused(tmp_path, content, message):
    (tmp_path / "bad.osm").write_text(content)
    with pytest.raises(InputError, match=message):
        import_map(tmp_path / "bad.osm")


@pytest.mark.parametrize("name", ["a.osm", "a.gr", "a.csv"])
def test_damaged_files_give_a_sound_network_or_a_message(street, tmp_path, name):
    original = {
        "a.osm": street.file.read_bytes(),
        "a.gr": b"c roads\np sp 3 3\na 1 2 10\na 2 3 7\na 3 1 0\n",
        "a.csv": b"from,to,duration_s,until,toll,banned_hours\na,b,5,9:10,1,\na,b,7,,1,\nb,c,1,,,Mo 7-9\n",
    }[name]
    random, imported = np.random.default_rng(0), 0
    for _ in range(150):
        at = random.integers(len(original))
        junk = random.choice(["", "-", "9" * 25, "nan", "1e999", "\n", ",", " ", "é", "0", "."]).encode()
        (tmp_path / name).write_bytes(original[:at] + junk + original[at + random.integers(3) :])
        try:
            edges = import_map(tmp_path / name).edges
        except InputError:
            continue
        costs = np.array([edges.length_m, edges.duration_s, edges.toll])
        assert (np.isfinite(costs) & (costs >= 0)).all()
        imported += 1
    assert 0 < imported < 150
