"""A good order in which to visit a few places. For windows, loads or a fleet there is the `vrp` job."""

from itertools import permutations

import numpy as np

from graphstore.arrays import F64

_TRIED_IN_FULL = 8
_LONGEST_MOVE = 3


def visiting_order(costs: F64, returns: bool, fixed_first: bool, fixed_last: bool) -> list[int]:
    """An order of the matrix's rows: the best for a few, else by farthest insertion and Or-opt moves.

    The costs must be finite. The first row may be held first, and the last one last.
    """
    count, barred = len(costs), float(costs.sum()) + 1
    ring = np.array(costs, np.float64)
    if not returns:  # a made-up place joins the last stop to the first, for nothing
        ring = np.pad(ring, (0, 1))
        ring[count, 1:count] = barred * fixed_first
        ring[: count - 1, count] = barred * fixed_last
    elif fixed_first and fixed_last:
        ring[: count - 1, 0] += barred
    order = _shortest_ring(ring)
    lead = count if not returns else 0 if fixed_first or not fixed_last else count - 1
    order = order[order.index(lead) + 1 :] + order[: order.index(lead) + 1]
    return order[:-1] if not returns else [lead, *order[:-1]] if lead == 0 else order


def _shortest_ring(costs: F64) -> list[int]:
    if len(costs) <= _TRIED_IN_FULL:
        rings = np.array([(0, *rest) for rest in permutations(range(1, len(costs)))])
        return [int(row) for row in rings[costs[rings, np.roll(rings, -1, axis=1)].sum(axis=1).argmin()]]
    ring, apart = [0], costs + costs.T
    while len(ring) < len(costs):
        away = apart[ring].min(axis=0)
        away[ring] = -1
        ring, _ = _with_cheapest(costs, ring, [int(away.argmax())])
    while shorter := _moved(costs, ring):
        ring = shorter
    return ring


def _with_cheapest(costs: F64, ring: list[int], run: list[int]) -> tuple[list[int], float]:
    """The ring with the run where it adds least, and what it adds."""
    after = np.roll(ring, -1)
    added = costs[ring, run[0]] + costs[run[-1], after] - costs[ring, after]
    at = int(added.argmin()) + 1
    return ring[:at] + run + ring[at:], float(added.min())


def _moved(costs: F64, ring: list[int]) -> list[int] | None:
    """The ring after one pass that moves short runs to better places; None if none moved."""
    improved = False
    for length in range(1, _LONGEST_MOVE + 1):
        for first in list(ring):
            turned = ring[ring.index(first) :] + ring[: ring.index(first)]
            run, rest = turned[:length], turned[length:]
            saved = costs[rest[-1], run[0]] + costs[run[-1], rest[0]] - costs[rest[-1], rest[0]]
            changed, added = _with_cheapest(costs, rest, run)
            if added < saved - 1e-3:
                ring, improved = changed, True
    return ring if improved else None
