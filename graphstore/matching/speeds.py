"""From the fleet's traversals to live speeds. Time comes from the data alone."""

import numpy as np

from graphstore.arrays import F64, U32, Bools
from graphstore.learning.roads import turns_after
from graphstore.matching.matcher import Traversals
from graphstore.matching.screening import MAX_SPEED_MPS
from graphstore.matching.witnesses import EVIDENCE, testify
from graphstore.traffic.changes import ObservedSpeeds
from graphstore.traffic.weights import Weights

# A difference is material if it exceeds both this ratio and these seconds.
_LIVE_CHANGE = (1.25, 6.0)
_REPEAT_AFTER_S = 120.0
_SHORTEST_M = 5.0


class SpeedEstimator:
    """An edge counts as slow only when three different vehicles found it so within ten minutes.

    It reads `weights` to tell what is news; the caller applies what it returns.
    """

    def __init__(self, weights: Weights) -> None:
        self.weights = weights
        count = weights.network.edge_count
        self._evidence = np.zeros(count, EVIDENCE)
        self._junction_s = turns_after(weights.network)[1]  # in a traversal, but not in an edge's time
        self._told_s, self._told_at = np.ones(count), np.zeros(count)

    def observe(self, traversals: Traversals) -> ObservedSpeeds | None:
        """The speeds that now differ materially from the weights. `slot` only tells vehicles apart."""
        edges, times, seconds = self._agreed(traversals)
        if not len(edges):
            return None
        roads = self.weights.traffic.roads
        seconds = np.maximum(
            seconds, np.minimum(roads["free_s"][edges], self.weights.usual_seconds(edges, times))
        )
        is_news = _differ(seconds, self.weights.seconds(edges, times.max()), _LIVE_CHANGE)
        is_news &= times >= roads["observed_at"][edges] - 1
        is_repeat = times < self._told_at[edges] + _REPEAT_AFTER_S
        is_news &= ~is_repeat | _differ(seconds, self._told_s[edges], _LIVE_CHANGE)
        if not is_news.any():
            return None
        edges, times, seconds = edges[is_news], times[is_news], seconds[is_news]
        self._told_s[edges], self._told_at[edges] = seconds, times
        return ObservedSpeeds(edges, (roads["length_m"][edges] / seconds).astype(np.float32), times)

    def _agreed(self, traversals: Traversals) -> tuple[U32, F64, F64]:
        """Each edge that has a quorum after these traversals, with when and how long."""
        length_m = self.weights.network.edges.length_m[traversals.edge]
        sound = ~(traversals.stopped | traversals.partial) & (length_m >= _SHORTEST_M)
        sound &= traversals.duration_s * MAX_SPEED_MPS >= length_m
        edges, gross_s = traversals.edge[sound], traversals.duration_s[sound].astype(np.float64)
        times, agreed_s = traversals.entry_time[sound] + gross_s, np.empty(len(edges))
        seconds = np.maximum(
            gross_s - self._junction_s[edges],
            np.minimum(gross_s, self.weights.network.edges.duration_s[edges]),
        )
        testify(self._evidence, edges, traversals.slot[sound], times, seconds, agreed_s)
        newest_first = np.flatnonzero(agreed_s > 0)[::-1]
        last = newest_first[np.unique(edges[newest_first], return_index=True)[1]]
        return edges[last], times[last], agreed_s[last]


def _differ(seconds: F64, others: F64, material: tuple[float, float]) -> Bools:
    low, high = np.minimum(seconds, others), np.maximum(seconds, others)
    return (high > low * material[0]) & (high > low + material[1])
