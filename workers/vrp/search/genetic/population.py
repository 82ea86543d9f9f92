"""The population, with the diversity control of Vidal, "Hybrid Genetic Search for the CVRP"."""

import numpy as np

from graphstore.arrays import F64, I64
from workers.vrp.search.genetic.education import Individual

_ELITE = 2  # this many of the cheapest survive however alike they are
_CLOSEST = 3  # diversity is the mean distance to this many others


class Population:
    """At most `size` distinct individuals, ranked by cost and by what they add to diversity."""

    def __init__(self, size: int, stops: int) -> None:
        self.size, self._stops = size, stops
        self.members: list[Individual] = []  # cheapest first
        self._links: list[I64] = []
        self._distances: F64 = np.zeros((0, 0))

    def add(self, individual: Individual) -> None:
        """Of two clones the cheaper stays. Beyond the size, the worst biased fitness leaves."""
        links = _links(individual, self._stops)
        distances = np.array([broken_pairs(links, other) for other in self._links])
        place = sum(member.cost <= individual.cost for member in self.members)
        self.members.insert(place, individual)
        self._links.insert(place, links)
        self._distances = np.insert(self._distances, place, distances, axis=0)
        self._distances = np.insert(self._distances, place, np.insert(distances, place, np.inf), axis=1)
        if len(clones := np.flatnonzero(self._distances.min(axis=1) == 0)):
            self._remove(int(clones[-1]))
        while len(self.members) > self.size:
            self._remove(1 + int(self._biased_fitness()[1:].argmax()))

    def select(self, rng: np.random.Generator) -> tuple[Individual, Individual]:
        """Two parents by binary tournament, distinct if there are two."""
        fitness = self._biased_fitness()
        candidates, parents = list(range(len(self.members))), []
        for _ in range(2):
            winner = min(rng.choice(candidates, 2), key=lambda index: fitness[index])
            parents.append(self.members[winner])
            candidates = [index for index in candidates if index != winner] or candidates
        return parents[0], parents[1]

    def _biased_fitness(self) -> F64:
        """Lower is better."""
        count = len(self.members)
        closest = np.sort(self._distances, axis=1)[:, : min(_CLOSEST, count - 1)].sum(axis=1)
        diversity_rank = np.argsort(np.argsort(-closest, kind="stable"))
        return np.arange(count) + max(0.0, 1 - _ELITE / count) * diversity_rank

    def _remove(self, index: int) -> None:
        del self.members[index], self._links[index]
        self._distances = np.delete(np.delete(self._distances, index, axis=0), index, axis=1)


def _links(individual: Individual, stops: int) -> I64:
    """(2, stops): what comes before and after each stop. A depot is negative, and so is being unassigned."""
    path = [-1]
    for tour in individual.tours:
        path += [*tour.nodes, -1]
    nodes = np.maximum(path, -1)
    places = np.flatnonzero(nodes >= 0)
    links = np.full((2, stops), -2)
    links[:, nodes[places]] = nodes[places - 1], nodes[places + 1]
    return links


def broken_pairs(first: I64, second: I64) -> float:
    """The share of links in one individual that the other has in neither direction."""
    return float(np.mean((first != second) & (first != second[::-1])))
