"""Restocking: the default search against the paper's threshold algorithm, and against the exact optimum.

Problem k of 100 comes from the paper's generator with seed k, at sizes drawn from that seed: 12 to 80 nodes,
a third to a half of them stores, 2 to 5 warehouses, one good, a demand of 5 to 30 a store, a supply of 0.8 to
1.3 times the demand, and a truck for 0.8 to 4 stores. The threshold is 0.5. The default gets one second on
one core, lower bound included and compiling excluded. The tiny problems are solved exactly by a search over
all states.
"""

import random
from collections.abc import Iterator
from math import isclose
from pathlib import Path
from statistics import mean

from benchmarks.peers.exact_restock import optimum, tiny_problem
from benchmarks.report import Row
from schemas.problems.restock import RestockProblem, RestockSolverOptions
from workers.context import JobContext
from workers.restock.generator import Recipe, generate
from workers.restock.job import solve


def generated(seed: int) -> RestockProblem:
    rng = random.Random(seed)
    nodes, per_store = rng.randint(12, 80), rng.randint(5, 30)
    stores = rng.randint(nodes // 3, nodes // 2)
    recipe = Recipe(
        nodes=nodes,
        edges_per_node=rng.randint(2, 4),
        stores=stores,
        warehouses=rng.randint(2, 5),
        demand=stores * per_store,
        supply=round(stores * per_store * rng.uniform(0.8, 1.3)),
        capacity=round(per_store * rng.uniform(0.8, 4)),
    )
    return generate(recipe, seed)


def run(data: Path, quick: bool) -> Iterator[Row]:
    count = 5 if quick else 100
    solve(generated(0), JobContext(time_limit_s=0.1))
    pairs = []
    for problem in map(generated, range(count)):
        paper = problem.model_copy(update={"solver": RestockSolverOptions(method="threshold")})
        pairs.append((solve(problem, JobContext(time_limit_s=1)), solve(paper, JobContext())))
    worse = sum((-ours.delivered, ours.cost) > (-paper.delivered, paper.cost + 1e-6) for ours, paper in pairs)
    yield Row("problems where it delivers less, or as much for more", worse, f"of {count}", at_most=0)
    savings = [100 * (1 - ours.cost / paper.cost) for ours, paper in pairs]
    note = f"from {min(savings):.1f}% to {max(savings):.1f}%"
    yield Row("mean saving over the threshold algorithm", mean(savings), "%", at_least=15, note=note)
    gaps = [100 * (1 - (ours.lower_bound or 0) / ours.cost) for ours, _ in pairs]
    yield Row("mean distance of the lower bound below the cost", mean(gaps), "%")
    missed = []
    for seed in range(count):
        plan, (delivered, cost) = (
            solve(tiny_problem(seed), JobContext(time_limit_s=1)),
            optimum(tiny_problem(seed)),
        )
        if plan.delivered != delivered or not isclose(plan.cost, cost):
            missed.append(seed)
    note = f"seeds {missed}" if missed else ""
    yield Row("tiny problems that miss the exact optimum", len(missed), f"of {count}", at_most=0, note=note)
