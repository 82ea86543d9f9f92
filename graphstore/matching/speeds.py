"""From the fleet's traversals to live speeds and the weekly profile. Time comes from the data alone."""

import numpy as np

from graphstore.arrays import F64, U32, Bools
from graphstore.matching.matcher import Traversals
from graphstore.matching.screening import MAX_SPEED_MPS
from graphstore.matching.witnesses import EVIDENCE, QUARTER_S, testify
from graphstore.network.model import Network
from graphstore.traffic.changes import LearnedSpeeds, ObservedSpeeds
from graphstore.traffic.weights import Weights

# A difference is material if it exceeds both this ratio and these seconds.
_LIVE_CHANGE = (1.25, 6.0)
_PROFILE_CHANGE = (1.1, 3.0)
_REPEAT_AFTER_S = 120.0
_SHORTEST_M = 5.0
_MAX_SAMPLES = 7  # weeks: after that, each new one still counts for an eighth


class SpeedEstimator:
    """An edge counts as slow only when three different vehicles found it so within ten minutes.

    It reads `weights` to tell what is news; the caller applies what it returns.
    """

    def __init__(self, weights: Weights) -> None:
        self.weights = weights
        count = weights.network.edge_count
        self._evidence = np.zeros(count, EVIDENCE)
        self._junction_s = _junction_seconds(weights.network)
        self._told_s, self._told_at = np.ones(count), np.zeros(count)
        self._latest = 0.0

    def observe(self, traversals: Traversals) -> ObservedSpeeds | None:
        """The speeds that now differ materially from the weights. `slot` only tells vehicles apart."""
        edges, times, seconds = self._agreed(traversals)
        if not len(edges):
            return None
        roads = self.weights.network.edges
        seconds = np.maximum(
            seconds, np.minimum(roads.duration_s[edges], self.weights.usual_seconds(edges, times))
        )
        is_news = _differ(seconds, self.weights.seconds(edges, times.max()), _LIVE_CHANGE)
        is_news &= times >= self.weights.traffic.roads["observed_at"][edges] - 1
        is_repeat = times < self._told_at[edges] + _REPEAT_AFTER_S
        is_news &= ~is_repeat | _differ(seconds, self._told_s[edges], _LIVE_CHANGE)
        if not is_news.any():
            return None
        edges, times, seconds = edges[is_news], times[is_news], seconds[is_news]
        self._told_s[edges], self._told_at[edges] = seconds, times
        return ObservedSpeeds(edges, (roads.length_m[edges] / seconds).astype(np.float32), times)

    def learn(self) -> LearnedSpeeds | None:
        """Move the profile towards the quarter hours that have ended. Call it every few minutes.

        Edges with an incident teach nothing about an ordinary week.
        """
        evidence = self._evidence
        rows, cells = np.nonzero(
            (evidence["medians"] > 0) & (evidence["quarter"] < self._latest // QUARTER_S)
        )
        measured_s = evidence["total_s"][rows, cells].astype(np.float64) / evidence["medians"][rows, cells]
        evidence["medians"][rows, cells] = evidence["total_s"][rows, cells] = 0
        edges, starts = rows.astype(np.uint32), evidence["quarter"][rows, cells] * QUARTER_S
        length_m, slots = self.weights.network.edges.length_m[edges], self.weights.slots(starts)
        usual_s, (_, samples) = self.weights.usual_seconds(edges, starts), self.weights.learned(edges, slots)
        kept = _differ(measured_s, usual_s, _PROFILE_CHANGE) & ~self._under_incident(edges, starts)
        if not kept.any():
            return None
        samples = np.minimum(samples, _MAX_SAMPLES - 1) + 1
        speeds_mps = length_m / (usual_s + (measured_s - usual_s) / (samples + 1))
        return LearnedSpeeds(edges[kept], slots[kept], speeds_mps[kept].astype(np.float32), samples[kept])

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
        self._latest = float(times.max(initial=self._latest))
        newest_first = np.flatnonzero(agreed_s > 0)[::-1]
        last = newest_first[np.unique(edges[newest_first], return_index=True)[1]]
        return edges[last], times[last], agreed_s[last]

    def _under_incident(self, edges: U32, starts: F64) -> Bools:
        affected = np.zeros(len(edges), np.bool_)
        for incident in self.weights.incidents_on(edges):
            on = np.flatnonzero(np.isin(edges, incident.edges) & (incident.kind != "cost"))
            begins, ends = incident.periods.T[:, :, None]
            affected[on] |= ((begins < starts[on] + QUARTER_S) & (ends > starts[on])).any(axis=0)
        return affected


def _differ(seconds: F64, others: F64, material: tuple[float, float]) -> Bools:
    low, high = np.minimum(seconds, others), np.maximum(seconds, others)
    return (high > low * material[0]) & (high > low + material[1])


def _junction_seconds(network: Network) -> F64:
    """The mean turn at each edge's end. Routes are charged it separately, but a traversal includes it."""
    if not network.has_turns:
        return np.zeros(network.edge_count)
    search = network.search
    left = search.vertex_edge[search.tail]
    onwards = network.edges.reverse[left] != search.edge
    turns = np.bincount(left[onwards], minlength=network.edge_count)
    return np.bincount(left[onwards], search.turn_s[onwards], network.edge_count) / np.maximum(turns, 1)
