"""The default solver: a hybrid genetic search whose education is ruin and recreate under annealing."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf

import numpy as np

from schemas.problems.vrp_plan import StopReason
from workers.context import Progress
from workers.searching.rng import new_stream
from workers.searching.stopping import StopRule
from workers.vrp.search.genetic.budget import SearchBudget
from workers.vrp.search.genetic.education import Educator, NodeTour
from workers.vrp.search.genetic.evolution import evolve
from workers.vrp.search.genetic.pool import AnnealingPool
from workers.vrp.search.genetic.split import split
from workers.vrp.search.instance import Instance, VehicleType
from workers.vrp.search.model.packing import empty_state, is_plain, pack
from workers.vrp.search.solution import Effort, Solution
from workers.vrp.search.timetable import timetable

_AMPLE_ITERATIONS = 2_000  # times the stops squared: a small problem does not sit out its time limit
_SETTLING_ITERATIONS = 100  # for each stop: with fewer, a search that gains nothing has hardly looked
_NOTABLE_GAIN = 0.002  # in the second half of the search


def solve(
    instance: Instance,
    stop: StopRule,
    *,
    seed: int = 0,
    threads: int = 1,
    warm_start: Solution | None = None,
    report: Callable[[Progress], None] = lambda progress: None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Solution:
    """The cheapest feasible solution found. Blocks until the stop rule is met or `cancelled()` is true.

    A first plan is always finished, however short the limit. Routes of the warm start that break a rule are
    dissolved and their stops inserted afresh. The callbacks run on the calling thread.
    """
    if instance.stop_count == 0 or not any(vehicle.count for vehicle in instance.vehicles):
        prizes = [] if instance.prize is None else instance.prize[instance.prize < inf].tolist()
        return Solution((), tuple(range(instance.stop_count)), float(sum(prizes)))
    compile_kernels(plain=is_plain(instance))
    ample = _AMPLE_ITERATIONS * instance.stop_count**2
    limit = ample if stop.iterations is None else stop.iterations
    seed %= 2**64
    pool = AnnealingPool(
        instance, SearchBudget(replace(stop, iterations=limit), report, cancelled), seed, threads
    )
    tours = list(_tours(instance, warm_start)) if warm_start else []
    best = evolve(pool, tours, np.random.default_rng(seed))
    iterations = sum(educator.iterations for educator in pool.educators)
    stopped_by: StopReason = "cancelled" if pool.budget.halted else "time_limit"
    if pool.educators[0].iterations >= limit:
        stopped_by = "exhausted" if stop.iterations is None else "iterations"
    scant = iterations < min(ample, _SETTLING_ITERATIONS * instance.stop_count)
    effort = Effort(iterations, stopped_by, scant or pool.late_gain() > _NOTABLE_GAIN)
    return timetable(instance, pool.educators[0], best, effort)


def compile_kernels(*, plain: bool) -> None:
    """Compile, or load from the cache, the kernels for plain capacitated problems or for all others."""
    matrix = np.zeros((1, 1, 1), np.float32)
    vehicle = VehicleType(1, (1.0,), max_stops=None if plain else 1)
    instance = Instance(matrix, matrix, (vehicle,), np.zeros(1, np.int32), np.ones((1, 1)))
    problem, rules = pack(instance)
    empty = empty_state(instance, problem, rules)
    educator = Educator(problem, rules, empty, new_stream(0), 1.0)
    educator.load(split(problem, empty, [0]) if plain else [])
    educator.anneal(0, 0.0)


def _tours(instance: Instance, solution: Solution) -> Iterator[NodeTour]:
    """The solution's routes, less unknown vehicles, stops and depots, and repeated stops."""
    unseen = set(range(instance.stop_count))
    partners = {} if instance.shipments is None else dict(instance.shipments.tolist())
    for route in solution.routes:
        if 0 <= route.vehicle < len(instance.vehicles):
            nodes = []
            for step in route.nodes:
                if step.kind == "stop" and step.index in unseen:
                    unseen.remove(step.index)
                    nodes.append(step.index)
                elif step.kind == "reload" and step.index in instance.vehicles[route.vehicle].reload_at:
                    nodes.append(~step.index)
            yield NodeTour(route.vehicle, _with_whole_shipments(nodes, partners))


def _with_whole_shipments(nodes: list[int], partners: dict[int, int]) -> list[int]:
    """Drop each end of a shipment that is alone or out of order. `partners` maps pickups to deliveries."""
    place = {node: index for index, node in enumerate(nodes)}
    whole = [node for node in nodes if node in partners and place.get(partners[node], -1) > place[node]]
    broken = {*partners, *partners.values()} - {*whole, *map(partners.get, whole)}
    return [node for node in nodes if node not in broken]
