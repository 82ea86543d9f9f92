"""The exact optimum of a tiny restocking problem, which shares no code with the solvers.

Dijkstra's algorithm runs over every state of the world. A move drives one road, or loads or unloads one unit.
Trucks cannot hand goods to each other, so they may as well work one after another. Shifts are not modelled.
"""

import heapq
import random
from collections.abc import Iterator
from typing import Any

from schemas.problems.restock import RestockProblem, by_good

State = tuple[int, str, tuple[int, ...], tuple[int, ...]]  # truck, node, load, and what is left at the sites


def optimum(problem: RestockProblem) -> tuple[int, float]:
    """The most units that can be delivered, and the least cost of that."""
    world = _World(problem)
    queue, seen, best = [(0.0, world.start(0, world.at_first))], set(), (-1, 0.0)
    while queue and best[0] < world.wanted(world.at_first):
        cost, state = heapq.heappop(queue)
        if state in seen:
            continue
        seen.add(state)
        if state[0] < len(problem.trucks):
            for price, following in world.moves(state):
                heapq.heappush(queue, (cost + price, following))
        elif (delivered := world.wanted(world.at_first) - world.wanted(state[3])) > best[0]:
            best = delivered, cost
    return best


class _World:
    def __init__(self, problem: RestockProblem) -> None:
        self._problem, self._goods = problem, problem.goods
        holdings = [
            (node.id, self._goods.index(good), sign, units)
            for node in problem.nodes
            for sign, held in ((1, node.supply), (-1, node.demand))
            for good, units in by_good(held).items()
        ]
        self._slots, self.at_first = [each[:3] for each in holdings], tuple(each[3] for each in holdings)
        self._roads: dict[str, list[tuple[float, str]]] = {node.id: [] for node in problem.nodes}
        for road in problem.roads or []:
            cost = road.distance_km * problem.cost_per_km + road.time_min * problem.cost_per_hour / 60
            self._roads[road.from_node].append((cost, road.to_node))
            self._roads[road.to_node] += [] if road.one_way else [(cost, road.from_node)]

    def wanted(self, left: tuple[int, ...]) -> int:
        return sum(units for (_, _, sign), units in zip(self._slots, left, strict=True) if sign < 0)

    def start(self, number: int, left: tuple[int, ...]) -> State:
        if number == len(self._problem.trucks):
            return number, "", (), left
        truck = self._problem.trucks[number]
        load = tuple(by_good(truck.load).get(good, 0) for good in self._goods)
        return number, self._problem.start_of(truck), load, left

    def moves(self, state: State) -> Iterator[tuple[float, State]]:
        number, here, load, left = state
        truck = self._problem.trucks[number]
        if truck.end in (None, here):
            yield 0, self.start(number + 1, left)
        for cost, there in self._roads[here]:
            yield cost, (number, there, load, left)
        for slot, (node, good, sign) in enumerate(self._slots):
            if node == here and left[slot] and load[good] + sign >= 0 and sum(load) + sign <= truck.capacity:
                yield 0, (number, here, _added(load, good, sign), _added(left, slot, -1))


def _added(numbers: tuple[int, ...], at: int, change: int) -> tuple[int, ...]:
    return (*numbers[:at], numbers[at] + change, *numbers[at + 1 :])


def tiny_problem(seed: int) -> RestockProblem:
    """Two warehouses and three stores, with one good or two and one truck or two. Supply may fall short."""
    rng = random.Random(seed)
    goods = rng.choice([["a"], ["a"], ["a", "b"]])
    most = 6 if len(goods) == 1 else 2
    nodes: list[dict[str, Any]] = [{"id": 0}]
    for role, top in [("supply", most + 2)] * 2 + [("demand", most)] * 3:
        nodes.append({"id": len(nodes), role: {good: rng.randint(len(goods) == 1, top) for good in goods}})
    order = rng.sample(range(6), 6)
    ends = [(order[n], rng.choice(order[:n])) for n in range(1, 6)] + [rng.sample(order, 2) for _ in range(4)]
    roads = [
        {"from_node": a, "to_node": b, "distance_km": rng.randint(5, 99), "one_way": n >= 7}
        for n, (a, b) in enumerate(ends)
    ]
    trucks = [
        {
            "id": number,
            "capacity": rng.randint(2, 5),
            "start": rng.randrange(6),
            "end": rng.choice([None, None, 0]),
            "load": {"a": rng.choice([0, 0, 1])},
        }
        for number in range(rng.choice([1, 1, 2]))
    ]
    return RestockProblem.parse({"nodes": nodes, "roads": roads, "trucks": trucks})
