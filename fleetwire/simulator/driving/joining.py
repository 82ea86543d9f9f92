"""How a driver gets from where the vehicle is onto a new route, which starts where it was thought to be."""

from collections.abc import Iterator

import numpy as np

from fleetwire.simulator.driving.courses import PIECE, Course
from graphstore.network.model import NONE, Edges

_SLACK_M = 2.0
_TURNING_BACK = 3  # weighs against going on, in pieces


def join(edges: Edges, old: Course, new: Course) -> Course | None:
    """The old course, which starts at the vehicle, up to the nearest place on the new; then the new.

    A driver who has just missed the turn goes back if the road allows it. No stop is left out on the way.
    Returns None if the two never meet.
    """
    kept = int(np.count_nonzero(old["stop"] < new["stop"][0]))  # the system counts these as visited already
    if kept:
        last = old[kept - 1 : kept].copy()
        last["start"], last["arrives"], last["stop"] = last["end"], False, new["stop"][0]
        rest = join(edges, np.concatenate([last, old[kept:]]), new)
        return None if rest is None else np.concatenate([old[:kept], rest])
    leg, new_legs = old[old["stop"] == old["stop"][0]], new[new["stop"] <= old["stop"][0]]
    best = min(_ways(edges, leg, new_legs), key=lambda way: way[0], default=None)
    if best is None:
        return None
    _, approach, index, start = best
    course = np.concatenate([approach, new[index:]])
    course["arrives"][: len(approach)], course["stop"][: len(approach)] = False, new["stop"][index]
    course["start"][len(approach)] = min(start, new["end"][index])
    return course


def _ways(edges: Edges, old: Course, new: Course) -> Iterator[tuple[float, Course, int, float]]:
    """Each is its rank, the pieces to drive first, and the piece and fraction at which it enters `new`."""
    edge, fraction = int(old["edge"][0]), float(old["start"][0])
    slack = _SLACK_M / max(edges.length_m[edge], _SLACK_M)
    for at, index in zip(*np.nonzero(old["edge"][:, None] == new["edge"]), strict=True):
        if at or new["end"][index] >= fraction - slack:
            yield at + index, old[:at], index, old["start"][at]
    if new["start"][0] == 0:
        for at in np.flatnonzero((edges.head[old["edge"]] == edges.tail[new["edge"][0]]) & (old["end"] == 1)):
            yield at + 0.5, old[: at + 1], 0, 0
    reverse = int(edges.reverse[edge])
    if reverse == NONE:
        return
    for index in np.flatnonzero((new["edge"] == reverse) & (new["end"] >= 1 - fraction - slack)).tolist():
        yield index + 0.25, old[:0], index, 1 - fraction
    back = np.array([(reverse, 1 - fraction, 1, 0, 0, False)], PIECE)
    for index in np.flatnonzero((edges.tail[new["edge"]] == edges.tail[edge]) & (new["start"] == 0)).tolist():
        yield index + _TURNING_BACK, back, index, 0
