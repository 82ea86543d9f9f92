"""The two-phase heuristic of Janáček's "Delivery day optimisation as a part of distribution system design".

A day's routes are estimated by trees that join its customers and the depot to a *reduced median*: one tree
with the day's capacity (eq. 5), or one for each vehicle (eq. 15 to 19). Customers first take their cheapest
days for estimated medians (eq. 6). Exchanges then remove overloads and shorten the trees (eq. 7 to 9), and
the medians move after each pass. By the paper's own reduction, a customer has one tree number on all days.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from graphstore.arrays import F64, I64
from workers.days.limits import fleet_capacity
from workers.days.week import Week, as_flags, patterns_of

_EXCHANGES_TRIED = 3  # of a customer's moves that need another customer to make room
_GAIN = 1e-9


def assign_days(week: Week, many_trees: bool, stopped: Callable[[], bool]) -> I64:
    """Each customer's days, as a mask. An overload may remain if no exchange removes it."""
    forest = _Forest(week, many_trees)
    customers = np.argsort(-(week.demand @ week.unit), kind="stable").tolist()
    for customer in customers:
        forest.place(customer)
    improved = True
    while improved and not stopped():
        forest.move_medians()
        improved = sum(forest.improve(customer) for customer in customers if not stopped()) > 0
    return forest.days()


def _tree_capacities(week: Week, many_trees: bool) -> list[F64]:
    """For each day, (trees, dimensions): its largest vehicles, as many as could be of use."""
    if not many_trees:
        return list(fleet_capacity(week)[:, None])
    possible = np.array([np.bitwise_or.reduce(patterns_of(week, n)) for n in range(len(week.customers))])
    capacities = []
    for day, most in enumerate(as_flags(possible, len(week.day_capacity)).T @ week.demand):
        fleet = week.capacity[week.first_shift[day] : week.first_shift[day + 1]]
        fleet = fleet[np.argsort(-fleet[:, 0], kind="stable")]
        capacities.append(fleet[: 2 + (fleet.cumsum(axis=0) < most).any(axis=1).sum()])
    return capacities


def _far_apart(distance: F64, among: I64, count: int) -> I64:
    """Farthest first, starting from the depot, which is the last node."""
    chosen, nearest = [], distance[-1, among]
    for _ in range(count):
        chosen.append(among[nearest.argmax()])
        nearest = np.minimum(nearest, distance[chosen[-1], among])
    return np.array(chosen)


class _Forest:
    """A *holder* is a tree or a day: whatever has a capacity. An option marks the holders that it uses."""

    def __init__(self, week: Week, many_trees: bool) -> None:
        self._week, self._days = week, len(week.day_capacity)
        capacities = _tree_capacities(week, many_trees)
        self._tree_counts = np.array([len(trees) for trees in capacities])
        self._first_tree = self._tree_counts.cumsum() - self._tree_counts
        self._trees = int(self._tree_counts.sum())
        self._free = np.concatenate([*capacities, week.day_capacity]) * week.unit  # (holders, dimensions)
        self._demand = week.demand * week.unit
        nodes = [*range(len(week.customers)), week.shifts[0]["start"]]
        self._distance: F64 = week.cost[0][np.ix_(nodes, nodes)].astype(np.float64)
        self._medians = self._first_medians()
        self._uses = np.zeros((len(week.customers), len(self._free)))
        options = cache(self._options_for)
        self._options = [options(tuple(patterns_of(week, n))) for n in range(len(week.customers))]

    def _first_medians(self) -> I64:
        """An area for each tree number, and within it a corner for each day."""
        customers = np.arange(len(self._demand))
        centres = _far_apart(self._distance, customers, self._tree_counts.max())
        area = self._distance[np.ix_(centres, customers)].argmin(axis=0)
        corners = [
            _far_apart(self._distance, np.append(customers[area == tree], centre), self._days)
            for tree, centre in enumerate(centres)
        ]
        return np.array(
            [corners[tree][day] for day, count in enumerate(self._tree_counts) for tree in range(count)]
        )

    def _options_for(self, patterns: tuple[int, ...]) -> F64:
        options = np.zeros((len(patterns), self._tree_counts.max(), len(self._free)))
        numbers = np.arange(options.shape[1])
        for pattern, day in np.argwhere(as_flags(np.array(patterns), self._days)):
            options[pattern, numbers, self._first_tree[day] + numbers % self._tree_counts[day]] = 1
            options[pattern, :, self._trees + day] = 1
        return options.reshape(-1, len(self._free))

    def _moves(self, customer: int, free: F64) -> tuple[F64, F64]:
        """For each option: the overload that it would leave, and the length that it adds."""
        changes = self._options[customer] - self._uses[customer]
        overload = np.maximum(changes[:, :, None] * self._demand[customer] - free, 0).sum(axis=(1, 2))
        return overload.round(9), changes[:, : self._trees] @ self._distance[self._medians, customer]

    def _freed(self, customer: int, option: int) -> F64:
        return np.outer(self._uses[customer] - self._options[customer][option], self._demand[customer])

    def _take(self, customer: int, option: int) -> None:
        self._free += self._freed(customer, option)
        self._uses[customer] = self._options[customer][option]

    def place(self, customer: int) -> None:
        overload, added = self._moves(customer, self._free)
        self._take(customer, np.lexsort((added, overload))[0])

    def improve(self, customer: int) -> bool:
        """Make a move, alone or with a partner, that lowers the overload or else the length."""
        present = round(float(np.maximum(-self._free, 0).sum()), 9)
        overload, added = self._moves(customer, self._free)
        best = np.lexsort((added, overload))[0]
        if (overload[best], added[best]) < (present, -_GAIN):
            self._take(customer, best)
            return True
        overloads = self._uses[customer] @ (self._free < 0).any(axis=1) > 0
        blocked = np.flatnonzero((overload > 0) & ((added < -_GAIN) | (overloads & (added != 0))))
        for option in blocked[added[blocked].argsort()[:_EXCHANGES_TRIED]]:
            free = self._free + self._freed(customer, option)
            crowded = (free < 0).any(axis=1) & (self._options[customer][option] > self._uses[customer])
            for partner in np.flatnonzero(self._uses @ crowded).tolist():
                left, further = self._moves(partner, free)
                reply = np.lexsort((further, left))[0]
                if partner != customer and (left[reply], added[option] + further[reply]) < (present, -_GAIN):
                    self._take(customer, option)
                    self._take(partner, reply)
                    return True
        return False

    def move_medians(self) -> None:
        members = self._uses[:, : self._trees]
        lengths = self._distance[-1][:, None] + self._distance[:, :-1] @ members
        self._medians = np.where(members.any(axis=0), lengths.argmin(axis=0), self._medians)

    def days(self) -> I64:
        masks: I64 = self._uses[:, self._trees :].astype(np.int64) @ (1 << np.arange(self._days))
        return masks
