"""A matrix for one departure, from the hierarchy alone, where speeds change during the drives.

Each period has the matrix of the roads in its middle, and a drive that outlasts a period goes on at the speed
of the next (Ichoua, Gendreau and Potvin). Drives that a closure or ban may catch as it starts or ends are
left to the exact search, so that none of them uses a closed road.
"""

from collections.abc import Callable, Iterator

import numpy as np

from graphstore.arrays import Bools
from graphstore.routing.matrices.exact import exact_matrix
from graphstore.routing.matrices.frozen import Frozen, Locations, Matrix, Moment, freeze
from graphstore.routing.router import Router
from graphstore.traffic.travel import FRESH_S
from graphstore.traffic.week import SLOT_S

_MAX_PERIODS = 16
_FADING_S = 300.0  # a period's length while observed speeds give way to the profile
_FEW_CELLS = 100  # single routes take less than another period
_MANY_CELLS = 40_000
_SAME = 0.005
_MOSTLY_AHEAD = 0.75  # a drive with more than this left takes its distance from the coming period


def is_worth_stepping(router: Router, rows: int, columns: int) -> bool:
    """Whether exact rows, a few at a time, would be slow."""
    roads, cells = router.driving.traffic.roads, rows * columns
    changing = bool(roads["pattern"].any() or roads["observed"].any())
    return rows > 12 and cells > (400 if changing else _MANY_CELLS)


def stepped_matrix(
    router: Router,
    sources: Locations,
    targets: Locations,
    depart_at: float,
    report: Callable[[float], None] = lambda fraction: None,
) -> Matrix:
    """Durations close to those of `exact_matrix`; distances and costs are those of one period."""
    shape, standing_s = (len(sources), len(targets)), sum(router.standing_s())
    result = Matrix(np.zeros(shape, np.float32), np.zeros(shape, np.float32), np.zeros(shape))
    left, doubtful = np.ones(shape), np.zeros(shape, np.bool_)  # the share of each drive that remains
    before: Moment | None = None
    for start, end in _periods(router, depart_at + router.standing_s()[0]):
        report(1 - float(left.mean()))
        moment = freeze(router, (start + end) / 2)[0]
        frozen, measured = Frozen(router, moment), left > _MOSTLY_AHEAD
        is_new = before is None or not all(map(np.array_equal, moment, before))
        if is_new and measured.any():
            duration_s, distance_m, cost = frozen.matrix(sources, targets)
            np.copyto(result.distance_m, distance_m, where=measured)
            np.copyto(result.cost, cost, where=measured)
        elif is_new:
            duration_s = frozen.durations(sources, targets)
        doubtful |= (left > 0) & np.isinf(duration_s)
        if before and not moment.has_rules_of(before):
            as_before = Frozen(router, moment._replace(barred=before.barred, turn_cost=before.turn_cost))
            doubtful |= (left > 0) & ~np.isclose(
                as_before.durations(sources, targets), duration_s, rtol=_SAME
            )
        left[doubtful] = 0
        driving_s = np.where(left > 0, duration_s - standing_s, 0).clip(1e-6)
        driven = np.minimum(left, (end - start) / driving_s)
        result.duration_s[:] += driven * driving_s
        left, before = left - driven, moment
        if np.count_nonzero(left) <= _FEW_CELLS:
            break
    result.duration_s[:] += standing_s * (result.distance_m > 0)
    _search_exactly(router, sources, targets, depart_at, doubtful | (left > 0), result, report)
    return result


def _periods(router: Router, start: float) -> Iterator[tuple[float, float]]:
    """They end with each quarter hour, and whenever an incident starts or ends."""
    roads = router.driving.traffic.roads
    fresh_until = roads["observed_at"].max(where=roads["observed"] > 0, initial=-np.inf) + FRESH_S
    bounds = [each.periods.ravel() for each in router.weights.incidents.values()]
    soon = [own[slice(*own.searchsorted((start, start + _MAX_PERIODS * SLOT_S)))] for own in bounds]
    changes = np.concatenate([*soon, [np.inf]])
    for _ in range(_MAX_PERIODS):
        end = min((start // SLOT_S + 1) * SLOT_S, changes.min(where=changes > start, initial=np.inf))
        end = min(end, start + _FADING_S) if start < fresh_until else end
        yield start, float(end)
        start = float(end)


def _search_exactly(
    router: Router,
    sources: Locations,
    targets: Locations,
    depart_at: float,
    wanted: Bools,
    result: Matrix,
    report: Callable[[float], None],
) -> None:
    for row in np.flatnonzero(wanted.any(axis=1)).tolist():
        report(1.0)
        columns = np.flatnonzero(wanted[row]).tolist()
        exact = exact_matrix(router, [sources[row]], [targets[column] for column in columns], depart_at)
        cells = (row, columns)
        result.duration_s[cells], result.distance_m[cells] = exact.duration_s[0], exact.distance_m[0]
        result.cost[cells] = exact.cost[0]
