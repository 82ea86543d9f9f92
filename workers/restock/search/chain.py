"""Ruin and recreate (after Christiaens and Vanden Berghe), for loads that may be split.

A tour that delivers more always wins. Among those that deliver the same, annealing decides by cost.
"""

import math
from typing import NamedTuple

import numpy as np

from graphstore.arrays import I32, U64
from graphstore.jit import inner, kernel
from workers.restock.instance import UNREACHABLE, Instance, Routes
from workers.restock.search.insertion import Sources, deliver, new_sources
from workers.restock.search.ruin import move_trips, remove_strings
from workers.restock.search.tour import (
    Ledger,
    Tour,
    compact,
    copy_tour,
    measure,
    new_ledger,
    routes_in,
    settle,
    tour_of,
)
from workers.searching.rng import below, new_stream, uniform

_MOST_REMOVED = 12
_MOST_SERVED = 40  # stores in one iteration, of the many that may be waiting when supply is short


class _Search(NamedTuple):
    current: Tour
    trial: Tour
    best: Tour
    ledger: Ledger
    sources: Sources
    nearest: I32  # (stores, stores): the stores by their cost from each
    waiting: I32  # scratch
    stream: U64


@inner
def _ruin(instance: Instance, search: _Search, stores: I32) -> None:
    trial, stream = search.trial, search.stream
    copy_tour(search.current, trial)
    choice = uniform(stream)
    if choice < 0.1:
        move_trips(instance, search.current, trial, stream)
    if choice > 0.05:
        remove_strings(instance, trial, stores, 1 + below(stream, _MOST_REMOVED), stream)
    if choice > 0.75:  # lets two distant trips trade their warehouses
        elsewhere = search.nearest[below(stream, len(search.nearest))]
        remove_strings(instance, trial, elsewhere, 1 + below(stream, _MOST_REMOVED // 2), stream)
    compact(instance, trial, np.True_)
    settle(instance, trial, search.ledger)
    compact(instance, trial, uniform(stream) < 0.5)  # an idle visit that stays may be used again for nothing


@inner
def _recreate(instance: Instance, search: _Search, stores: I32) -> None:
    trial, ledger, waiting, stream = search.trial, search.ledger, search.waiting, search.stream
    measure(instance, trial, ledger)
    goods, count, shuffled = len(ledger.spare), 0, uniform(stream) < 0.7
    for store in stores:
        short = False
        for good in range(goods):
            short |= ledger.left[store, good] > 0 and ledger.spare[good] > 0
        if short and count < len(waiting):
            other = below(stream, count + 1) if shuffled else count
            waiting[count], waiting[other] = waiting[other], store
            count += 1
    # The best split of a demand may not be a greedy one, so now and then a first round brings just a part.
    for whole in range(uniform(stream) > 0.1, 2):
        for turn in range(count * goods):
            store, good = waiting[turn // goods], turn % goods
            while ledger.left[store, good] and ledger.spare[good]:
                wanted = ledger.left[store, good] - (0 if whole else below(stream, ledger.left[store, good]))
                if not deliver(instance, trial, ledger, search.sources, store, good, wanted, stream):
                    break
                compact(instance, trial, np.True_)
                measure(instance, trial, ledger)
                if not whole:
                    break


@kernel(_nrt=False)
def _iterate(instance: Instance, search: _Search, iterations: int, heat: float) -> tuple[int, float]:
    """Returns what the best tour delivers and costs."""
    trial, ledger, stream = search.trial, search.ledger, search.stream
    best_delivered, best_cost = measure(instance, search.best, ledger)
    current_delivered, current_cost = measure(instance, search.current, ledger)
    for _ in range(iterations):
        stores = search.nearest[below(stream, len(search.nearest))]
        _ruin(instance, search, stores)
        _recreate(instance, search, stores)
        settle(instance, trial, ledger)
        compact(instance, trial, np.False_)
        delivered, cost = measure(instance, trial, ledger)
        valid = cost < UNREACHABLE
        for truck in range(len(instance.capacity)):
            valid &= ledger.worked_s[truck] <= instance.max_duration_s[truck]
        if not valid or delivered < current_delivered:
            continue
        if delivered > current_delivered or cost < current_cost - heat * math.log(1 - uniform(stream)):
            copy_tour(trial, search.current)
            current_delivered, current_cost = delivered, cost
            if delivered > best_delivered or cost < best_cost:
                copy_tour(trial, search.best)
                best_delivered, best_cost = delivered, cost
    return best_delivered, best_cost


class Chain:
    """One annealing run. Its best never delivers less than `routes` or, for the same, costs more."""

    def __init__(self, instance: Instance, routes: Routes, seed: int) -> None:
        positions = 3 * sum(map(len, routes)) + 2 * len(instance.cost) + 50
        stores = slice(instance.warehouses, instance.first_start)
        nearest = instance.warehouses + np.argsort(instance.cost[stores, stores], axis=1, kind="stable")
        self._instance = instance
        self._search = _Search(
            current=tour_of(instance, routes, positions),
            trial=tour_of(instance, routes, positions),
            best=tour_of(instance, routes, positions),
            ledger=new_ledger(instance, positions),
            sources=new_sources(positions),
            nearest=nearest.astype(np.int32, order="C"),
            waiting=np.zeros(_MOST_SERVED, np.int32),
            stream=new_stream(seed),
        )
        self.delivered, self.cost = _iterate(instance, self._search, 0, 0.0)

    def run(self, iterations: int, heat: float) -> None:
        """`heat` is the temperature, in mean costs of a drive."""
        drive = self.cost / float(self._search.best.size[0] - 1)
        self.delivered, self.cost = _iterate(self._instance, self._search, iterations, heat * drive)

    def routes(self) -> Routes:
        return routes_in(self._instance, self._search.best)
