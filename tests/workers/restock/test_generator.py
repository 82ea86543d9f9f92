import igraph
import pytest

from workers.restock.generator import Recipe, generate


@pytest.mark.parametrize("seed", range(10))
def test_the_graph_is_connected_with_the_papers_speeds(seed):
    problem = generate(Recipe(nodes=40, edges_per_node=1 + seed % 3), seed)
    assert igraph.Graph(
        40, [(int(road.from_node), int(road.to_node)) for road in problem.roads]
    ).is_connected()
    assert all(r.distance_km * 0.6 - 1 < r.time_min <= r.distance_km * 1.5 for r in problem.roads)
    assert all(0 <= node.x_km <= 1000 and 0 <= node.y_km <= 1000 for node in problem.nodes)


def test_supply_and_demand_are_even():
    nodes = generate(Recipe(), 0).nodes
    assert sorted(node.demand["goods"] for node in nodes if node.kind == "store") == [22, 22, 23, 23]
    assert [node.supply["goods"] for node in nodes if node.kind == "warehouse"] == [50, 50]


def test_a_seed_repeats():
    assert generate(Recipe(), 5) == generate(Recipe(), 5) != generate(Recipe(), 6)
