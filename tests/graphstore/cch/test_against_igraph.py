import igraph
import numpy as np
import pytest

from graphstore.cch.hierarchy import contract
from graphstore.cch.many import many_to_many, measure_slots, seeds_at
from graphstore.cch.metric import Metric
from graphstore.cch.order import dissect
from graphstore.cch.query import least_cost, new_scratch


def exact(count, tail, head, cost, sources, targets):
    kept = np.isfinite(cost)
    graph = igraph.Graph(count, np.column_stack((tail, head))[kept].tolist(), directed=True)
    return np.array(graph.distances(sources, weights=cost[kept].tolist() or None))[:, targets]


def random_costs(chance, count):
    """Ties, zeros and closed arcs are common, and some costs are beyond 32 bits."""
    return chance.choice([0, 1, 2, 3, 5, 8, 13, 2**40, np.inf], count)


@pytest.mark.parametrize("seed", range(40))
def test_costs_stay_exact_through_random_updates(seed):
    chance = np.random.default_rng(seed)
    count = int(chance.integers(1, 50))
    tail, head = chance.integers(0, count, (2, int(chance.integers(1, 4 * count)))).astype(np.uint32)
    order = dissect(count, tail, head) if seed % 2 else chance.permutation(count).astype(np.uint32)
    hierarchy, cost = contract(order, tail, head), random_costs(chance, len(tail))
    metric, scratch, every = Metric(hierarchy, cost), new_scratch(hierarchy), np.arange(count)
    for size in (1, 1, 2, 5, 1, 20, 200, 1):
        arcs = np.unique(chance.integers(0, len(tail), size))
        cost[arcs] = random_costs(chance, len(arcs))
        metric.update(arcs, cost[arcs])
        expected = exact(count, tail, head, cost, every, every)
        assert np.array_equal(metric.weight, Metric(hierarchy, cost).weight)
        assert [
            [least_cost(metric, scratch, a, b) for b in range(count)] for a in range(count)
        ] == expected.tolist()
        assert np.array_equal(many_to_many(metric, seeds_at(every), seeds_at(every)).cost, expected)


def test_a_measure_follows_the_cheapest_path():
    chance = np.random.default_rng(1)
    tail, head = chance.integers(0, 60, (2, 200)).astype(np.uint32)
    cost, length = chance.uniform(1, 9, (2, 200))
    metric, every = Metric(contract(dissect(60, tail, head), tail, head), cost), seeds_at(np.arange(60))
    table = many_to_many(
        metric, every, every, measure_slots(metric, (cost + 1j * length).astype(np.complex64))
    )
    graph = igraph.Graph(60, np.column_stack((tail, head)).tolist(), directed=True)
    assert table.real == pytest.approx(table.cost, rel=1e-6)
    for source, target in np.argwhere(np.isfinite(table.cost))[::7]:
        path = graph.get_shortest_path(source, target, weights=cost, output="epath")
        assert table.imaginary[source, target] == pytest.approx(length[path].sum(), rel=1e-6)


def test_new_york_costs_are_the_sums_of_its_weights(shared_data, new_incident):
    from graphstore.importers.build import import_map
    from graphstore.network.ids import places_at
    from graphstore.routing.router import router_for
    from graphstore.traffic.weights import Weights

    network = import_map(shared_data / "roads" / "USA-road-t.NY.gr.gz")
    edges, ids, weights = network.edges, network.points.source_id, Weights(network)
    nodes = np.random.default_rng(0).integers(0, network.node_count, 40)
    places = [places_at(network, int(ids[node])) for node in nodes]
    cost, router = edges.duration_s.copy(), router_for(weights)
    for version in (1, 2):
        expected = exact(network.node_count, edges.tail, edges.head, cost, nodes[:3], nodes)
        legs = [[router.leg(start, goal, 1.8e9) for goal in places] for start in places[:3]]
        assert [[leg.cost if leg else np.inf for leg in row] for row in legs] == expected.tolist()
        closed = np.unique([leg.edges[len(leg.edges) // 2] for leg in legs[0][1:] if leg])
        weights.apply(new_incident(f"closure {version}", closed), version)
        cost[closed] = np.inf
