"""What the running fleet teaches: evidence for the model, and whether today is a slow day. No I/O."""

import math

import numpy as np

from graphstore.arrays import F64, I64, Bools
from graphstore.learning.calibration import Correction
from graphstore.learning.evidence import Evidence, sums_by
from graphstore.learning.gathering import count_passes, net_passes
from graphstore.learning.model import fit_all, stored_correction, to_timing
from graphstore.learning.roads import numbered, roads_of
from graphstore.matching.matcher import Traversals
from graphstore.network.model import Network
from graphstore.traffic.changes import Today
from graphstore.traffic.profile import stored_profile
from graphstore.traffic.timing import Timing, stamped, with_cells
from graphstore.traffic.week import SLOT_S
from graphstore.traffic.weights import Weights

BATCH_EVERY_S = 900.0

_FIRST_BATCH_PASSES, _BATCH_GROWTH = 500, 0.25  # a batch goes early when it adds that much to all before it
_LEAST_PASSES, _LEAST_EDGES = (
    400,
    100,
)  # before a network that knows nothing is changed; or a third of its edges
_RECENT_S, _RECENT_PASSES = 2_700.0, 100_000
_LEAST_WITNESSES, _WITNESS_S = 5, 90.0  # vehicles, and districts, each with that much driving
_DISTRICT_M = 500
_MATERIAL, _CHANGED = 0.08, 0.04  # in logarithms
_PACE_LIMITS = (0.7, 2.5)
_FADE = (1.0,) * 4 + tuple(1 - step / 9 for step in range(1, 9))  # by quarter hours: an hour, and then two


class FleetWatch:
    """Takes in the whole fleet's traversals. It reads the weights, and so belongs to their thread."""

    def __init__(self, weights: Weights, now: float) -> None:
        self._weights = weights
        self._unfinished: Traversals | None = None  # each vehicle's last, whose turn is not known yet
        self._fresh: list[Traversals] = []
        self._recent: list[Traversals] = []
        self._batched, self._batched_at = 0, now

    def take_in(self, driven: Traversals) -> None:
        """Edges under an incident teach nothing about an ordinary day."""
        if not len(driven.edge):
            return
        held = self._unfinished
        net, last = net_passes(self._weights.network, held.joined(driven) if held else driven)
        self._unfinished = last.at(last.entry_time > driven.entry_time.max() - _RECENT_S)
        net = net.at(~self._under_incident(net))
        if len(net.edge):
            self._fresh.append(net)
            self._recent.append(net)

    def batch(self, now: float) -> Evidence | None:
        """The passes since the last batch, if one is due."""
        count = sum(len(part.edge) for part in self._fresh)
        is_large = count >= max(_FIRST_BATCH_PASSES, _BATCH_GROWTH * self._batched)
        if not count or not (is_large or now - self._batched_at >= BATCH_EVERY_S):
            return None
        net, self._fresh = _joined(self._fresh), []
        self._batched, self._batched_at = self._batched + count, now
        until = float(net.entry_time.max())
        return Evidence(live=count_passes(self._weights.network, net, until), until=until)

    def pace(self, correction: Correction, now: float) -> float | None:
        """How much longer than usual the city's roads take just now; None with too few witnesses.

        Both most vehicles and most districts must find it so, so that no van and no jam speaks for the city.
        """
        if not self._recent:
            return None
        net = _joined(self._recent).at(slice(-_RECENT_PASSES, None))
        net = net.at(net.entry_time > now - _RECENT_S)
        self._recent, weights = [net] if len(net.edge) else [], self._weights
        if not (self._recent and weights.timing.stamp):
            return None
        usual_s = weights.usual_seconds(net.edge, net.entry_time)
        usual_s /= correction.factors(net.edge, weights.slots(net.entry_time))
        districts = roads_of(weights.network).area(_DISTRICT_M, edges=net.edge)
        logs = [_median_log(numbered(group), net, usual_s) for group in (net.slot, districts)]
        if any(map(math.isnan, logs)):
            return None
        agreed = float(np.median([*logs, 0]))
        return float(np.clip(math.exp(agreed), *_PACE_LIMITS)) if abs(agreed) > _MATERIAL else 1.0

    def today(self, pace: float, now: float) -> Today | None:
        """The change that puts this pace in force, unless the weights have it already."""
        since, weights = now // SLOT_S * SLOT_S, self._weights
        if all(abs(math.log(pace / weights.city_pace(time))) < _CHANGED for time in (now, now + 2 * SLOT_S)):
            return None
        return Today(since, tuple(pace**share for share in _FADE)) if pace != 1 else Today()

    def _under_incident(self, net: Traversals) -> Bools:
        weights, affected = self._weights, np.zeros(len(net.edge), np.bool_)
        rows = np.flatnonzero(weights.traffic.roads["first_effect"][net.edge])
        for incident in weights.incidents_on(net.edge[rows]):
            on = rows[np.isin(net.edge[rows], incident.edges) & (incident.kind != "cost")]
            period = (
                incident.periods[:, 1].searchsorted(net.entry_time[on]).clip(max=len(incident.periods) - 1)
            )
            begins, ends = incident.periods[period].T
            affected[on] |= (begins <= net.entry_time[on] + net.duration_s[on]) & (net.entry_time[on] < ends)
        return affected


def live_timing(network: Network, evidence: Evidence) -> Timing | None:
    """The folder's model with the live passes fitted in. None while the evidence is too little to go by."""
    passes = np.concatenate((evidence.logged, evidence.live))
    is_narrow = len(np.unique(passes["edge"])) < min(_LEAST_EDGES, network.edge_count / 3)
    if is_narrow or passes["count"].sum() < _LEAST_PASSES:
        return None
    profile = stored_profile(network)
    timing = to_timing(network, profile, fit_all(network, profile, evidence), stored_correction(network))
    return stamped(with_cells(network, timing, evidence.cells))


def _joined(parts: list[Traversals]) -> Traversals:
    return Traversals._make(
        np.concatenate([getattr(part, name) for part in parts]) for name in Traversals._fields
    )


def _median_log(group: I64, net: Traversals, usual_s: F64) -> float:
    """Of the groups' times over their usual ones, shrunk where they are few; NaN where they are too few."""
    seen_s, usual_s = sums_by(group, net.duration_s), sums_by(group, usual_s)
    ratios = seen_s[usual_s >= _WITNESS_S] / usual_s[usual_s >= _WITNESS_S]
    if len(ratios) < _LEAST_WITNESSES:
        return math.nan
    return math.log(max(float(np.median(ratios)), 0.1)) * len(ratios) / (len(ratios) + 2)
