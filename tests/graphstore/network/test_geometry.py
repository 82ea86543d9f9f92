import numpy as np
import polyline
import pytest

from graphstore.importers.edge_list import network_from_edges
from graphstore.network.geometry import encode_polyline, trace, trace_legs


@pytest.fixture(scope="module")
def street(ascii_map):
    return ascii_map("Axb.CydzE", ["AbC", "CdE"])


def drawn(street, line):
    letters = {tuple(np.round(street[letter], 5)): letter for letter in "AxbCydzE"}
    return "".join(letters[tuple(np.round(point, 5))] for point in zip(line.lat, line.lon, strict=True))


@pytest.mark.parametrize(
    ("letters", "first", "last", "points", "nodes"),
    [
        ("ACE", 0, 1, "AbCdE", "AbCdE"),
        ("ACE", 0.25, 0.25, "xbCy", "bC"),
        ("CE", 0.25, 0.75, "ydz", "d"),
        ("EC", 0.25, 0.75, "zdy", "d"),
        ("ACE", 1, 0, "CC", "C"),
        ("CE", 0.25, 0.25, "yy", ""),
    ],
)
def test_partial_edges(street, letters, first, last, points, nodes):
    line = trace(street.network, street.edges(letters), first, last)
    assert (drawn(street, line), street.letters(line.nodes)) == (points, nodes)
    assert np.allclose(
        polyline.decode(line.polyline6, 6), np.column_stack((line.lat, line.lon)), rtol=0, atol=1e-6
    )


def test_legs_make_one_line(street):
    line = trace_legs(street.network, [(street.edges("ACE"), 0.25, 0.25), (street.edges("ECA"), 0.75, 1)])
    assert (drawn(street, line), street.letters(line.nodes)) == ("xbCyCbA", "bCbA")
    assert (line.leg_ends, line.edge_ends.tolist()) == ([3, 6], [2, 3, 4, 6])


def test_without_coordinates_there_are_only_nodes():
    line = trace(network_from_edges([("a", "b", 1), ("b", "c", 1)]), [0, 1], 0, 1)
    assert (line.nodes, line.polyline6) == (["a", "b", "c"], "")


@pytest.mark.parametrize("digits", [5, 6])
def test_encoding_equals_the_polyline_packages(digits):
    points = np.random.default_rng(0).uniform((-90, -180), (90, 180), (200, 2))
    assert encode_polyline(*points.T, digits) == polyline.encode(points.tolist(), digits)
