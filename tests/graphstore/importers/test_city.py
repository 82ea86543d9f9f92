import igraph
import numpy as np

from graphstore.importers.build import import_map
from graphstore.importers.city import generate_city, write_city
from graphstore.network.model import NONE


def test_a_seed_gives_one_city_in_any_format(city, tmp_path):
    assert import_map(write_city(tmp_path / "city.osm.pbf", 19, seed=1)).fingerprint == city.fingerprint
    assert generate_city(19, seed=2).fingerprint != city.fingerprint


def test_it_has_one_ways_turn_bans_names_and_a_river_with_few_bridges(city):
    edges = city.edges
    assert 0.02 < np.mean(edges.reverse == NONE) < 0.3
    assert city.arc_count < np.diff(edges.first_out)[edges.head].sum()
    assert edges.name.all()
    graph = igraph.Graph(np.column_stack((edges.tail, edges.head)).tolist(), directed=True)
    assert max(graph.components().sizes()) > 0.97 * city.node_count
    bridges = np.flatnonzero(edges.layer)
    graph.delete_edges(bridges)
    assert len(bridges) == 2 * 3
    assert 0.3 < max(graph.components().sizes()) / city.node_count < 0.7


def test_small_and_large_cities_hang_together():
    for size in (4, 7, 9, 60):
        edges = generate_city(size).edges
        graph = igraph.Graph(np.column_stack((edges.tail, edges.head)).tolist(), directed=True)
        assert max(graph.components().sizes()) > 0.9 * graph.vcount()
