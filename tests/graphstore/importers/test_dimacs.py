import gzip

import pytest

from graphstore.importers.build import import_map
from schemas.errors import InputError

GRAPH = "c two arcs repeat a pair\np sp 4 4\na 2 1 16777217\na 1 2 7\na 1 2 9\na 2 3 0\n"


def test_weights_stay_exact(tmp_path):
    (tmp_path / "g.gr").write_text(GRAPH)
    network = import_map(tmp_path / "g.gr")
    assert network.edges.duration_s.tolist() == [7, 9, 16_777_217, 0]
    assert network.edges.reverse.tolist() == [2, 2**32 - 1, 0, 2**32 - 1]
    assert (network.vertex_count, network.integer_weights, network.has_coordinates) == (4, True, False)


def test_a_time_graph_finds_the_distance_graphs_coordinates(tmp_path):
    (tmp_path / "road-t.X.gr.gz").write_bytes(gzip.compress(GRAPH.encode()))
    (tmp_path / "road-d.X.co").write_text(
        "p aux sp co 4\n" + "".join(f"v {n} -74000000 4070{n}000\n" for n in range(1, 5))
    )
    network = import_map(tmp_path / "road-t.X.gr.gz")
    assert (network.points.lat[0], network.points.lon[0], network.time_zone) == (
        40.701,
        -74,
        "America/New_York",
    )
    assert network.edges.length_m == pytest.approx([111.2] * 4, abs=0.1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("p sp 4 4", "", "`p sp NODES ARCS` is missing"),
        ("a 2 3 0\n", "", "announces 4 arcs but has 3"),
        ("a 2 3 0", "a 2 5 0", "line 6"),
        ("a 1 2 7", "a 1 2 -7", "line 4"),
        ("a 1 2 7", "a 1 2 7.5", "line 4"),
        ("p sp 4 4", "p sp 4000000000 4", "far more"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    (tmp_path / "g.gr").write_text(GRAPH.replace(old, new))
    with pytest.raises(InputError, match=message):
        import_map(tmp_path / "g.gr")
