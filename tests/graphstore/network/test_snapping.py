import igraph
import numpy as np
import pytest
import shapely

from graphstore.importers.edge_list import network_from_edges
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.geometry import position
from graphstore.network.reach import connected_edges
from graphstore.network.snapping import Snapper
from schemas.errors import InputError
from schemas.vehicles import CAR, VehicleClass

# Cells are 10 m. EF and GH are carriageways; IJ is an island, BS a one-way stub, KL behind a bollard.
DRAWING = """
    E---------------------------F
    |             m             |
    |                           |
    H---------------------------G
    |                           |
    |   I-i-J   S   K-k-L       |
    |           s   x           |
    A-----------B---C-----------D
                p   |
                    t
                    T
"""
WAYS = {way: {"oneway": "yes"} for way in ("EF", "GH", "BS")} | {"CT": {"maxheight": "3"}}
WAYS |= {way: {} for way in ("EHABCDGF", "IJ", "CxKL")}


@pytest.fixture(scope="module")
def town(ascii_map):
    return ascii_map(DRAWING, WAYS, nodes={"x": {"barrier": "bollard"}}, cell_m=10)


def snapped(town, letter, vehicle=CAR, **options):
    snap = Snapper(town.network, vehicle).snap(*town[letter], **options)
    return {town.spell(edge): round(fraction, 2) for edge, fraction in snap.places}


def test_a_two_way_road_gives_both_directions_and_a_junction_all_its_edges(town):
    assert snapped(town, "t") == {"CT": 0.67, "TC": 0.33}
    assert snapped(town, "H") == {"HE": 0, "EH": 1, "GH": 1, "HAB": 0, "BAH": 1}


@pytest.mark.parametrize(
    ("letter", "roads"), [("i", {"HAB", "BAH"}), ("s", {"HAB", "BAH", "BC", "CB"}), ("k", {"CDG", "GDC"})]
)
def test_islands_stubs_and_closed_off_aisles_are_passed_over(town, letter, roads):
    assert set(snapped(town, letter)) <= roads | {"GH"}


def test_the_vehicle_must_fit(town):
    assert "CT" not in snapped(town, "t", VehicleClass.parse("truck"))


def test_heading_picks_the_carriageway_and_the_direction(town):
    assert list(snapped(town, "m")) == list(snapped(town, "m", heading_deg=80)) == ["EF"]
    assert list(snapped(town, "m", heading_deg=265)) == ["GH"]
    assert list(snapped(town, "t", heading_deg=0)) == ["TC"]


def test_a_far_point_is_refused_with_its_distance(town):
    snapper, (lat, lon) = Snapper(town.network), town["E"]
    with pytest.raises(InputError, match=r"is 2224 m from the nearest road .* 1000 m\)$"):
        snapper.snap(lat + 0.02, lon)
    with pytest.raises(InputError, match=r"is \d+ km from .* look swapped"):
        snapper.snap(lon, lat)
    with pytest.raises(InputError, match="not a position"):
        snapper.snap(np.nan, lon)
    with pytest.raises(InputError, match="no coordinates"):
        Snapper(network_from_edges([(1, 2, 5)])).snap(lat, lon)


def test_snaps_equal_shapelys_nearest_road(city):
    random = np.random.default_rng(0)
    lats, lons = random.uniform(46.975, 47.025, 300), random.uniform(1.965, 2.035, 300)
    snaps = Snapper(city).snap_many(lats, lons)
    shapes = np.split(city.shapes.point, city.shapes.first_slot[1:-1])
    metres = np.array([np.cos(np.radians(47)), 1]) * METRES_PER_DEGREE
    xy = np.column_stack((city.points.lon, city.points.lat)) * metres
    roads = shapely.MultiLineString([xy[shapes[e]] for e in np.flatnonzero(connected_edges(city, CAR))])
    expected = shapely.distance(roads, shapely.points(np.column_stack((lons, lats)) * metres))
    assert snaps.distance_m == pytest.approx(np.where(expected > 1000, np.inf, expected), rel=1e-3)
    for snap in map(snaps.at, range(300)):
        for place in snap.places:
            assert position(city, place) == pytest.approx((snap.lat, snap.lon), abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_connected_edges_equal_igraphs_giant_component(seed):
    ends = np.random.default_rng(seed).integers(200, size=(350, 2)).tolist()
    network = network_from_edges([(a, b, 1) for a, b in ends])
    tail, head = network.edges.tail, network.edges.head
    giant = max(igraph.Graph(np.column_stack((tail, head)).tolist(), directed=True).components(), key=len)
    assert np.array_equal(connected_edges(network, CAR), np.isin(tail, giant) & np.isin(head, giant))
