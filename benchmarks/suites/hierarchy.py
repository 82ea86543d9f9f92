"""The contraction hierarchy beside routingkit-cch, on New York with its travel-time weights.

Both get the same METIS order, pairs and changes (seed 0), are called from Python one operation at a time on
one thread, and must give the same costs. Times are CPU times after a warm-up: the least of three rounds,
taken in turn, each with pairs and arcs of its own. A partial re-weighting multiplies one random arc's weight
by ten. The peer has no many-to-many search, so its matrix is left out; the suite `tables` has OSRM's.
"""

import importlib
import importlib.util
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.report import Row
from benchmarks.timing import cpu_ms
from graphstore.cch.hierarchy import contract
from graphstore.cch.metric import Metric
from graphstore.cch.order import dissect
from graphstore.cch.query import least_cost, new_scratch
from graphstore.importers.build import import_map

ROUNDS = 3


class Ours:
    def __init__(self, order, tail, head, weights):
        self.metric = Metric(contract(order, tail, head), weights)
        self.scratch = new_scratch(self.metric.hierarchy)

    def full(self):
        self.metric.customize()

    def partial(self, arc, weight):
        self.metric.update(np.array([arc]), np.array([weight], np.float64))

    def query(self, source, target):
        return least_cost(self.metric, self.scratch, source, target)


class RoutingKit:
    def __init__(self, order, tail, head, weights):
        self.kit, self.weights = importlib.import_module("routingkit_cch"), weights.astype(int).tolist()
        self.hierarchy = self.kit.CCH(order.tolist(), tail.tolist(), head.tolist(), False)
        self.metric = self.kit.CCHMetric(self.hierarchy, self.weights)
        self.updater, self.search = self.kit.CCHMetricPartialUpdater(self.hierarchy), None

    def full(self):
        self.search = None  # it refuses to change a metric that a query holds
        self.metric.reset(self.weights)

    def partial(self, arc, weight):
        self.search, self.weights[arc] = None, weight
        self.updater.apply(self.metric, {arc: weight})

    def query(self, source, target):
        self.search = self.search or self.kit.CCHQuery(self.metric)
        return self.search.run(source, target).distance


def run(data: Path, quick: bool) -> Iterator[Row]:
    network = import_map(data / "roads" / "USA-road-t.NY.gr.gz")
    weights, size = network.edges.duration_s, 100 if quick else 1_000
    tail, head = network.search.tail, network.search.head
    graph = (dissect(network.vertex_count, tail, head), tail, head, weights)
    sides = [Ours(*graph), *([RoutingKit(*graph)] if importlib.util.find_spec("routingkit_cch") else [])]
    chance = np.random.default_rng(0)

    def nodes(*shape):
        return chance.integers(network.node_count, size=shape).tolist()

    def changes():
        return [(arc, int(weights[arc]) * 10) for arc in chance.integers(len(weights), size=size).tolist()]

    works = (
        ("full", "full re-weighting", lambda: [()], 0.8),
        ("partial", "partial re-weighting", changes, 0.8),
        ("query", "query", lambda: nodes(2 * size, 2), 0.8),
    )
    for method, title, draw, target in works:
        calls, warm_up = [getattr(side, method) for side in sides], draw()[0]
        answers = [np.nan_to_num(np.array(call(*warm_up), np.float64), nan=-1, posinf=-1) for call in calls]
        assert np.array_equal(answers[0], answers[-1]), f"the two disagree on a {title}"
        rounds = [[cpu_ms(call, cases) for call in calls] for cases in (draw() for _ in range(ROUNDS))]
        ours, *peer = np.min(rounds, axis=0)
        if peer:
            yield Row(f"New York: {title}", ours, "ms", "routingkit-cch", peer[0], at_most=target)
        else:
            yield Row(f"New York: {title}", ours, "ms", note="routingkit-cch is not installed")
