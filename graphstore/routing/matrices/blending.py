"""Spares customizations: a moment whose roads lie between those of two others gets a blend of theirs."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from graphstore.arrays import F32
from graphstore.routing.matrices.frozen import Moment

# How far the edges' times may be off in a blend. On Porto that leaves 99.9% of cells within 1%.
_ON_AVERAGE, _AT_WORST = 0.001, 0.05


def blend(
    moments: Sequence[Moment], compute: Callable[[Moment], F32], hurry: Callable[[], bool]
) -> list[F32]:
    """Each moment's paces. The quickest and the slowest are computed, and then the worst blend, in turn."""
    totals = [float(moment.seconds.sum()) for moment in moments]
    order = sorted(range(len(moments)), key=totals.__getitem__)
    done = {index: compute(moments[index]) for index in {order[0], order[-1]}}

    def between(index: int) -> tuple[int, int, float]:
        at = order.index(index)
        low = next(other for other in reversed(order[:at]) if other in done)
        high = next(other for other in order[at:] if other in done)
        return low, high, (totals[index] - totals[low]) / (totals[high] - totals[low] or 1.0)

    @cache
    def error(index: int, low: int, high: int, share: float) -> float:
        own, first, second = moments[index], moments[low], moments[high]
        if not (own.has_rules_of(first) and own.has_rules_of(second)):
            return np.inf
        mixed = first.seconds + share * (second.seconds - first.seconds)
        off = np.abs(mixed - own.seconds) / (own.seconds + 1)
        return float(max(off.mean() / _ON_AVERAGE, off.max() / _AT_WORST))

    while not hurry():
        errors = {index: error(index, *between(index)) for index in order if index not in done}
        if max(errors.values(), default=0) <= 1:
            break
        worst = max(errors, key=errors.__getitem__)
        done[worst] = compute(moments[worst])

    def paces(index: int) -> F32:
        if index in done:
            return done[index]
        low, high, share = between(index)
        return np.asarray(done[low] + share * (done[high] - done[low]), np.float32)

    return [paces(index) for index in range(len(moments))]
