"""Two crossovers. Either may leave stops out, for education to insert."""

import numpy as np

from graphstore.arrays import F32
from workers.vrp.search.genetic.education import Individual, NodeTour


def order_crossover(first: list[int], second: list[int], rng: np.random.Generator) -> list[int]:
    """OX on giant tours: a stretch of the first, then the other stops in the order of the second."""
    start, length = rng.integers(len(first)), 1 + rng.integers(len(first))
    stretch = (first + first)[start : start + length]
    kept = set(stretch)
    resume = second.index(stretch[-1]) if stretch[-1] in second else 0
    return stretch + [stop for stop in second[resume:] + second[:resume] if stop not in kept]


def route_exchange(first: Individual, second: Individual, remoteness: F32, count: int) -> list[NodeTour]:
    """SREX (Nagata and Kobayashi): the second parent's `count` routes nearest to a place move into the first.

    They replace as many routes, those that they overlap most, and their stops leave the remaining ones.
    `remoteness` is each stop's distance from the place.
    """
    distance = remoteness.tolist()
    gifts = sorted(second.tours, key=lambda tour: min(distance[stop] for stop in tour.stops))[:count]
    given = {stop for tour in gifts for stop in tour.stops}
    hosts = sorted(first.tours, key=lambda tour: -len(given.intersection(tour.nodes)) / len(tour.nodes))
    return gifts + [
        NodeTour(vehicle, [node for node in nodes if node not in given])
        for vehicle, nodes in hosts[len(gifts) :]
    ]
