import math
from datetime import UTC, datetime

import pytest

from graphstore.importers.edge_list import Road, network_from_edges
from graphstore.locating.events import locate, warm_up
from graphstore.network import ids
from schemas.errors import InputError
from schemas.messages.road_events import RoadEvent

# Cells are 15 m. A divided road (PQR, UTS), a street with side streets, a bridge over it, and a bend.
DRAWING = """
    P---------Q----m----R
    S---------T---------U
                              G
              E               |
              |               |                x-------y
              |    j          |               /         \\
    A----a----B----b----C-----k-------D------H           I
              |               |
              |          n    |
    V---------F               J
                                             z
"""
DIVIDED = {"highway": "primary", "oneway": "yes", "name": "Ring Road"}
WAYS = {
    "PQR": DIVIDED,
    "UTS": DIVIDED,
    "AaBbCD": {"name": "High Street"},
    "EBF": {"name": "Side Street"},
    "FV": {"oneway": "yes", "name": "Back Lane"},
    "GJ": {"bridge": "yes"},
    "DHxyI": {"name": "Bend"},
    "QT": {},
}


@pytest.fixture(scope="module")
def town(ascii_map):
    return ascii_map(DRAWING, WAYS, cell_m=15)


def event(location, kind="closure", **fields):
    return RoadEvent.parse(
        {"event_id": "e", "time": "2026-01-05T08:00:00Z", "kind": kind, "location": location} | fields
    )


def placed(town, **location):
    return sorted(town.spell(edge) for edge in locate(town.network, event(location)).edges)


def shape(town, kind, letters):
    positions = [town[letter][::-1] for letter in letters]
    return {"type": kind, "coordinates": {"Point": positions[0], "Polygon": [positions]}.get(kind, positions)}


@pytest.mark.parametrize(
    ("nodes", "direction", "expected"),
    [
        ("AaBb", None, ["AaB", "BbCD"]),
        ("AB", None, ["AaB"]),
        ("Cb", None, ["DCbB"]),
        ("AB", "backward", ["BaA"]),
        ("AB", "both", ["AaB", "BaA"]),
        ("VF", "both", ["FV"]),
    ],
)
def test_by_nodes(town, nodes, direction, expected):
    assert placed(town, nodes=town.ids(nodes), direction=direction) == expected


def test_by_way(town):
    assert placed(town, way_id=town.way_ids["EBF"]) == ["BE", "BF", "EB", "FB"]
    assert placed(town, way_id=str(town.way_ids["EBF"]), direction="backward") == ["BE", "FB"]


@pytest.mark.parametrize(
    ("letter", "heading_deg", "expected"),
    [
        ("j", None, ["BbCD", "DCbB"]),
        ("j", 300, ["DCbB"]),
        ("m", None, ["QR"]),
        ("m", 270, ["UT"]),
        ("k", 90, ["BbCD"]),
        ("k", 180, ["GJ"]),
        ("F", None, ["BF", "FB", "FV"]),
    ],
)
def test_by_point(town, letter, heading_deg, expected):
    assert placed(town, geometry=shape(town, "Point", letter), heading_deg=heading_deg) == expected


@pytest.mark.parametrize(
    ("line", "direction", "expected"),
    [
        ("BkD", "forward", ["BbCD"]),  # not the side streets at B, nor the bridge at k
        ("ak", "forward", ["AaB", "BbCD"]),
        ("ak", "backward", ["BaA", "DCbB"]),
        ("Bk", None, ["BbCD", "DCbB"]),
        ("Gk", "forward", ["GJ"]),
        ("PR", None, ["PQ", "QR"]),
        ("RP", None, ["PQ", "QR"]),
        ("RP", "forward", ["TS", "UT"]),  # the direction picks the carriageway
        ("PR", "both", ["PQ", "QR", "TS", "UT"]),
        ("HI", "forward", ["DHxyI"]),  # only the two ends are given
    ],
)
def test_by_line(town, line, direction, expected):
    assert placed(town, geometry=shape(town, "LineString", line), direction=direction) == expected


def test_an_area_charges_its_toll_on_entry(town):
    (north, west), (south, east) = town["j"], town["n"]
    ring = [
        [west - 0.0012, north],
        [east, north],
        [east, south],
        [west - 0.0012, south],
        [west - 0.0012, north],
    ]
    incident = locate(
        town.network, event({"geometry": {"type": "Polygon", "coordinates": [ring]}}, "cost", cost=9)
    )
    shares = dict(zip(map(town.spell, incident.edges), incident.shares, strict=True))
    assert shares == {"AaB": 1, "EB": 1, "FB": 1, "DCbB": 1, "BaA": 0, "BE": 0, "BF": 0, "BbCD": 0}


def test_what_cannot_be_placed_is_refused(town):
    refusals = {
        "not on any road": {"nodes": [1, 2]},
        "no road leads": {"nodes": town.ids("VF")},
        "two different": {"nodes": town.ids("AA")},
        "not a road": {"way_id": 77},
        "nothing drives it backward": {"way_id": town.way_ids["FV"], "direction": "backward"},
        "nothing drives it forward": {"geometry": shape(town, "LineString", "VF"), "direction": "forward"},
        "within 40 m": {"geometry": shape(town, "Point", "z")},
        "as near to one road": {"geometry": shape(town, "Point", "k")},
        "no one road follows": {"geometry": shape(town, "LineString", "AE")},
        "no one road": {"geometry": shape(town, "LineString", "Dz")},
        "more than 500 parts": {"geometry": shape(town, "MultiPoint", "j" * 501)},
        "longer than 1000 km": {"geometry": shape(town, "LineString", "AD" * 1_000)},
        "polygon is not valid": {"geometry": shape(town, "Polygon", "PPPRRRSSSUUU" * 20)},
        "no road lies in": {"geometry": shape(town, "Polygon", "zzzz")},
    }
    for reason, location in refusals.items():
        with pytest.raises(InputError, match=f"^location: .*{reason}"):
            locate(town.network, event(location))


def test_a_delay_is_shared_out_by_length_in_each_direction(town):
    incident = locate(town.network, event({"way_id": town.way_ids["AaBbCD"]}, "slowdown", delay_s=60))
    assert incident.shares[list(incident.edges).index(town.edge("AB"))] == pytest.approx(10 / 34, abs=1e-3)
    assert incident.shares.sum() == pytest.approx(2)
    assert (incident.factor, incident.delay_s, incident.speed_mps) == (1, 60, math.inf)
    assert locate(town.network, event({"way_id": 1}, "slowdown")).factor == 2


def test_periods_are_merged_and_cut_to_the_event(town):
    def at(hour):
        return datetime(2026, 1, 5, hour, tzinfo=UTC)

    periods = [{"starts_at": at(a), "ends_at": at(b)} for a, b in [(14, 20), (1, 2), (6, 9), (8, 10)]]
    incident = locate(town.network, event({"way_id": 1}, periods=periods, starts_at=at(7), ends_at=at(15)))
    assert ((incident.periods - at(0).timestamp()) / 3600).tolist() == [[7, 10], [14, 15]]
    assert locate(town.network, event({"way_id": 1})).periods.tolist() == [[-math.inf, math.inf]]
    assert len(locate(town.network, event(None, "cleared")).edges) == 0


def test_text_ids_need_no_coordinates():
    network = network_from_edges([Road("depot", "7", 5, two_way=True, way_id="main")])
    assert len(locate(network, event({"nodes": [7, "depot"]})).edges) == 1
    assert len(locate(network, event({"way_id": "main"})).edges) == 2
    with pytest.raises(InputError, match="no coordinates"):
        locate(network, event({"geometry": {"type": "Point", "coordinates": [1, 1]}}))


def test_warming_up_leaves_nothing_to_build_for_a_first_event(town):
    for network in (network_from_edges([("a", "b", 1)]), town.network):
        warm_up(network)
    built = ids._slots_by_point.cache_info().misses, ids._edges_by_way.cache_info().misses
    assert placed(town, nodes=town.ids("AB")) and placed(town, way_id=1)
    assert built == (ids._slots_by_point.cache_info().misses, ids._edges_by_way.cache_info().misses)
