"""Matrices in which each cell is its own single route, driven through time."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from graphstore.network.model import Place
from graphstore.routing.matrices.cache import cached
from graphstore.routing.matrices.frozen import (
    Frozen,
    Locations,
    Matrix,
    add_standing,
    drop_zone_costs,
    freeze,
)
from graphstore.routing.router import Router
from graphstore.routing.search.driving import goal_records, start_records
from graphstore.routing.search.searcher import Ends

_FEW_CELLS = 400  # single routes take less than a customization
_FEW_TARGETS = 12  # single routes take less than a search in all directions
_WORTH_FREEZING_S = 900


def exact_matrix(
    router: Router,
    sources: Locations,
    targets: Locations,
    depart_at: float,
    report: Callable[[float], None] = lambda fraction: None,
) -> Matrix:
    """Cached and read-only. `report` hears how much is done, and may raise to stop the work."""
    time = float(depart_at)
    return cached(router, [sources, targets], time, lambda: _compute(router, sources, targets, time, report))


def _compute(
    router: Router, sources: Locations, targets: Locations, time: float, report: Callable[[float], None]
) -> Matrix:
    """A row whose drives all end before the roads next change comes from the hierarchy alone."""
    shape = (len(sources), len(targets))
    rolling_at = time + router.standing_s()[0]
    frozen, until = _frozen(router, rolling_at) if shape[0] * shape[1] > _FEW_CELLS else (None, time)
    if frozen and until - time >= _WORTH_FREEZING_S:
        matrix = frozen.matrix(sources, targets)
        rows = np.flatnonzero(matrix.duration_s.max(axis=1) > until - time).tolist()
    else:
        matrix = Matrix(np.empty(shape, np.float32), np.empty(shape, np.float32), np.empty(shape))
        rows = list(range(len(sources)))
    goals = goal_records(targets)
    for done, row in enumerate(rows):
        report(done / len(rows))
        if len(targets) <= _FEW_TARGETS or shape[0] * shape[1] <= _FEW_CELLS:
            for column, places in enumerate(targets):
                cell = _single(router, sources[row], places, time)
                matrix.duration_s[row, column], matrix.distance_m[row, column], matrix.cost[row, column] = (
                    cell
                )
        else:
            ends = Ends(start_records(router.network, sources[row]), goals)
            found = router.searcher.spread(router.driving, ends, len(targets), rolling_at)
            matrix.duration_s[row], matrix.distance_m[row] = found["elapsed_s"], found["metres"]
            matrix.cost[row] = found["cost"]
            cells = Matrix._make(array[row : row + 1] for array in matrix)
            drop_zone_costs(router, cells, goal_records([sources[row]]))
            add_standing(router, cells)
    return matrix


def _single(
    router: Router, starts: Sequence[Place], goals: Sequence[Place], time: float
) -> tuple[float, float, float]:
    leg = router.leg(starts, goals, time)
    return (leg.duration_s, leg.distance_m, leg.cost) if leg else (np.inf, np.inf, np.inf)


def _frozen(router: Router, time: float) -> tuple[Frozen, float]:
    """The last one again while it still holds, which spares a customization."""
    last = _last_frozen(router, router.weights.changes)
    if not (last and last[0][0] <= time < last[0][2]):
        moment, until = freeze(router, time)
        last[:] = [(time, Frozen(router, moment), until)]
    return last[0][1:]


@lru_cache(maxsize=1)
def _last_frozen(router: Router, changes: int) -> list[tuple[float, Frozen, float]]:
    return []
