"""Runs the restocking search within a job's limits."""

from workers.context import JobContext, Progress
from workers.restock.instance import Instance, Routes
from workers.restock.search.chain import Chain
from workers.searching.annealing import batches, cooled, on_threads, stop_rule

_HEAT = (0.3, 0.003)
_ENOUGH_ITERATIONS_PER_PAIR = 100  # of visits


def compile_kernels(instance: Instance) -> None:
    Chain(instance, [[] for _ in instance.capacity], 0)


def improve(
    instance: Instance, routes: Routes, seconds: float, iterations: int | None, context: JobContext
) -> Routes:
    """The result never delivers less than `routes` or, for the same, costs more."""
    stores = instance.first_start - instance.warehouses
    if not stores:
        return [[] for _ in routes]
    size = stores + sum(map(len, routes))
    rule = stop_rule(seconds, iterations, enough=_ENOUGH_ITERATIONS_PER_PAIR * size**2)

    def anneal(own: JobContext) -> Chain:
        chain, done = Chain(instance, routes, own.seed), 0
        for count, progress in batches(rule, 1 + min(10_000 // size, 100), own.cancelled):
            chain.run(count, cooled(*_HEAT, progress))
            done += count
            own.report(Progress("searching", progress, chain.cost, done))
        return chain

    return min(on_threads(anneal, context), key=lambda chain: (-chain.delivered, chain.cost)).routes()
