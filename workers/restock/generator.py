"""The seeded problem generator of "Goods Transportation Problem Solving via Routing Algorithm"."""

import math
import random
from typing import Self

from pydantic import Field, model_validator

from schemas.base import Model
from schemas.problems.restock import (
    MAX_GOODS,
    MAX_NODES,
    MAX_UNITS,
    UNNAMED_GOOD,
    Capacity,
    RestockProblem,
    Road,
)

SPEEDS_KMH = (40, 100)


class Recipe(Model):
    """The defaults are those of the paper's example."""

    nodes: int = Field(default=12, ge=2, le=MAX_NODES)
    edges_per_node: int = Field(default=2, ge=1, le=20)
    stores: int = Field(default=4, ge=1)
    warehouses: int = Field(default=2, ge=1)
    goods: int = Field(default=1, ge=1, le=MAX_GOODS)
    supply: int = Field(default=100, ge=0, le=MAX_UNITS, description="Of each good")
    demand: int = Field(default=90, ge=0, le=MAX_UNITS, description="Of each good")
    capacity: Capacity = 20
    map_size_km: float = Field(default=1000, gt=0, le=40_000)

    @model_validator(mode="after")
    def _check_room(self) -> Self:
        if self.stores + self.warehouses > self.nodes:
            raise ValueError(f"{self.stores} stores and {self.warehouses} warehouses need more nodes")
        return self


def generate(recipe: Recipe, seed: int) -> RestockProblem:
    """A connected problem with supply and demand spread evenly, and one empty truck at node 0."""
    rng = random.Random(seed)
    size = recipe.map_size_km
    points = [(round(rng.uniform(0, size), 3), round(rng.uniform(0, size), 3)) for _ in range(recipe.nodes)]
    nodes: list[dict[str, object]] = [{"id": i, "x_km": x, "y_km": y} for i, (x, y) in enumerate(points)]
    goods = [UNNAMED_GOOD] if recipe.goods == 1 else [f"good{i + 1}" for i in range(recipe.goods)]
    chosen = rng.sample(nodes, recipe.stores + recipe.warehouses)
    for role, total, sites in (
        ("demand", recipe.demand, chosen[: recipe.stores]),
        ("supply", recipe.supply, chosen[recipe.stores :]),
    ):
        for rank, node in enumerate(sites):
            node[role] = dict.fromkeys(goods, total // len(sites) + (rank < total % len(sites)))
    roads = []
    for a, b in _edges(recipe, rng):
        distance_km = round(math.dist(points[a], points[b]), 3)
        time_min = int(60 * distance_km / rng.uniform(*SPEEDS_KMH))
        roads.append(Road(from_node=str(a), to_node=str(b), distance_km=distance_km, time_min=time_min))
    trucks = [{"id": "truck", "capacity": recipe.capacity}]
    return RestockProblem.parse({"nodes": nodes, "roads": roads, "trucks": trucks})


def _edges(recipe: Recipe, rng: random.Random) -> list[tuple[int, int]]:
    """Each node's first edge is certain and each other has an even chance, as in the paper.

    The first goes to an earlier node, which the paper does not ask for: that makes the graph connected.
    """
    edges = {(rng.randrange(node), node) for node in range(1, recipe.nodes)}
    for node in range(recipe.nodes):
        for _ in range(recipe.edges_per_node - 1):
            if rng.random() < 0.5:
                other = (node + rng.randrange(1, recipe.nodes)) % recipe.nodes
                edges.add((min(node, other), max(node, other)))
    return sorted(edges)
