"""The search as a whole: a few annealing runs, then children of their results, then the best once more.

Annealing settles early which area has which days, and seldom changes that. Crossing two results tries one's
choice for an area within the other. A week too large for several runs in its time gets a single one.
"""

from collections.abc import Iterator

import numpy as np

from workers.context import JobContext, Progress
from workers.days.search.chain import Chain, Found
from workers.days.search.crossover import cross
from workers.days.week import Routes, Week, visit_count
from workers.searching.annealing import batches, cooled, on_threads, stop_rule
from workers.searching.stopping import StopRule

_HOT, _WARM, _COLD = 2.0, 1.0, 0.03
_FOUNDERS, _CHILDREN = 4, 6
_LAST_RUN = 3.0  # in lengths of the others
_LEAST_ITERATIONS_PER_VISIT = 200  # for a run among several
_USUAL_ITERATIONS_PER_S = 50_000
_ENOUGH_ITERATIONS_PER_PAIR = 1_000  # of customers
_BATCH = 200


def compile_kernels(week: Week) -> None:
    Chain(week, None, 0).run(0, 0.0)


def search(
    week: Week, start: Routes | None, seconds: float, iterations: int | None, context: JobContext
) -> Routes:
    """The best routes found from `start`, or from nothing. They make every visit, even if limits break."""
    rule = stop_rule(seconds, iterations, enough=_ENOUGH_ITERATIONS_PER_PAIR * len(week.customers) ** 2)
    return min(on_threads(lambda own: evolve(week, start, rule, own), context)).routes


def evolve(week: Week, start: Routes | None, rule: StopRule, context: JobContext) -> Found:
    expected = min(rule.iterations or np.inf, (rule.seconds or np.inf) * _USUAL_ITERATIONS_PER_S)
    lengths = np.array([1.0] * (_FOUNDERS + _CHILDREN) + [_LAST_RUN])
    if expected < lengths.sum() * _LEAST_ITERATIONS_PER_VISIT * visit_count(week):
        lengths = lengths[:1]
    ends = lengths.cumsum() / lengths.sum()
    population: list[Found] = []
    runs = _runs(week, start, population, context.seed)
    (chain, heat), run, done = next(runs), 0, 0
    for count, progress in batches(rule, _BATCH, context.cancelled):
        if progress > ends[run]:
            _admit(population, chain.found())
            (chain, heat), run = next(runs), run + 1
        left = max(ends[run] - progress, 0) * lengths.sum() / lengths[run]
        chain.run(count, cooled(heat, _COLD, 1 - left))
        done += count
        excess, cost = min([chain.score(), *(found[:2] for found in population[:1])])
        context.report(Progress("searching", progress, None if excess else cost, done))
    return min([chain.found(), *population])


def _runs(
    week: Week, start: Routes | None, population: list[Found], seed: int
) -> Iterator[tuple[Chain, float]]:
    """Each run with its first heat. The caller admits each result to `population` before the next run."""
    rng = np.random.default_rng(seed % 2**64)
    for _ in range(_FOUNDERS):
        yield Chain(week, start, int(rng.integers(2**62))), _HOT
    for _ in range(_CHILDREN):
        better, worse = sorted(rng.choice(len(population), 2, replace=len(population) < 2))
        child = cross(week, population[worse].routes, population[better].routes, rng)
        yield Chain(week, child, int(rng.integers(2**62))), _WARM
    yield Chain(week, population[0].routes, int(rng.integers(2**62))), _WARM


def _admit(population: list[Found], found: Found) -> None:
    if not any(np.allclose(found[:2], other[:2], rtol=1e-7) for other in population):
        population[:] = sorted([*population, found])[:_FOUNDERS]
