"""The paper's genetic operators, on a permutation of the stops. Random numbers are passed in."""

from graphstore.arrays import F64, I32
from graphstore.jit import kernel
from workers.vrp.baseline.fitness import GaModel, GaScratch, fitness


@kernel(_nrt=False)
def partially_mapped_crossover(
    mother: I32, father: I32, first: int, last: int, child: I32, place: I32
) -> None:
    """The child takes `mother[first:last + 1]`, and the rest from the father as that stretch maps it."""
    for position in range(len(child)):
        child[position] = father[position]
        place[father[position]] = position
    for position in range(first, last + 1):
        other = place[mother[position]]
        place[child[position]], place[mother[position]] = other, position
        child[position], child[other] = child[other], child[position]


@kernel(inline="always")
def invert(tour: I32, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        tour[first + step], tour[last - step] = tour[last - step], tour[first + step]


@kernel(_nrt=False)
def local_search(model: GaModel, scratch: GaScratch, tour: I32, neighbours: I32, draws: F64) -> float:
    """The "intelligent mutation": for each row of three draws, try to put a stop beside a near one.

    A try is a 2-opt inversion, a move or an exchange, and is kept if it gains. Returns the cost.
    """
    best = fitness(model, scratch, tour)
    for trial in range(len(draws)):
        here = int(draws[trial, 0] * len(tour))
        wanted, there = neighbours[tour[here], int(draws[trial, 1] * neighbours.shape[1])], 0
        while tour[there] != wanted:
            there += 1
        first, last, move = min(here, there) + 1, max(here, there), int(draws[trial, 2] * 3)
        if first >= last:
            continue
        # Each move is an inversion of the whole stretch and then of a part: none, all but one, or the inside.
        inner_first, inner_last = first + 1, (first, last, last - 1)[move]
        invert(tour, first, last)
        invert(tour, inner_first, inner_last)
        cost = fitness(model, scratch, tour)
        if cost <= best:
            best = cost
        else:
            invert(tour, inner_first, inner_last)
            invert(tour, first, last)
    return best
