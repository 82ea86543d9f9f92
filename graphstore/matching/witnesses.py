"""For each edge, the last few distinct vehicles that drove it, and what they agree on."""

from typing import Any

import numpy as np

from graphstore.arrays import F64, U32
from graphstore.jit import kernel
from graphstore.matching.state import Records

WITNESSES = 5
QUORUM = 3
WINDOW_S = 600.0

EVIDENCE = np.dtype(
    [
        ("time", np.float64, WITNESSES),  # when each left the edge
        ("vehicle", np.uint32, WITNESSES),
        ("seconds", np.float32, WITNESSES),
    ],
    align=True,
)


@kernel(_nrt=False)
def testify(evidence: Records, edges: U32, vehicles: U32, times: F64, seconds: F64, agreed_s: F64) -> None:
    """Record traversals. `agreed_s` gets the time that a quorum then needed at least, or else NaN."""
    for index in range(len(edges)):
        edge, time = evidence[edges[index]], times[index]
        agreed_s[index], seat = np.nan, 0
        for other in range(WITNESSES):
            if edge.time[other] and edge.vehicle[other] == vehicles[index]:
                seat = other
                break
            if edge.time[other] < edge.time[seat]:
                seat = other
        if time <= edge.time[seat]:
            continue
        edge.time[seat], edge.vehicle[seat], edge.seconds[seat] = time, vehicles[index], seconds[index]
        recent = 0
        for other in range(WITNESSES):
            recent += abs(edge.time[other] - time) <= WINDOW_S
        if recent >= QUORUM:
            agreed_s[index] = _slowest(edge, time, QUORUM)


@kernel(_nrt=False)
def _slowest(edge: Any, time: float, rank: int) -> float:
    """The longest time that `rank` of the recent witnesses needed at least."""
    longest = 0.0
    for one in range(WITNESSES):
        as_slow = 0
        for other in range(WITNESSES):
            as_slow += abs(edge.time[other] - time) <= WINDOW_S and edge.seconds[other] >= edge.seconds[one]
        if as_slow >= rank:
            longest = max(longest, edge.seconds[one])
    return longest
