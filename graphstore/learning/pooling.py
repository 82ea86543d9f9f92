"""Fits each edge's time over the week to the passes, pooling them from the city down to the edge.

    time = (map's time + wait at the junction) · e^(city + class + area + way + edge) · e^(curves)

It is a quasi-Poisson model of the seconds, fitted a term at a time. Each term has a prior worth some seconds
of driving, so a group with little evidence stays near its parent, and one with much speaks for itself.
"""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, I64
from graphstore.learning.curves import BROAD_PARTS, MID_HOURS, MID_SLOTS, likeness, parts
from graphstore.learning.evidence import HOURS, Records, sums_by
from graphstore.learning.roads import JUNCTIONS, RANKS, numbered, roads_of
from graphstore.network.model import Network
from graphstore.traffic.profile import FREE_FLOW, RUSH_HOUR_LABEL, Profile, rush_hour
from graphstore.traffic.week import SLOTS

_ROUNDS = 12
_CITY_SD, _RANK_SD = 0.25, 0.08  # of the curves, in logarithms
_DISPERSION_S = 40.0  # a sum of passes varies by this times its mean
_DAY_SD = 0.03  # what no number of passes tells of an hour, because days differ
_WAITS_S = np.repeat([1e-9, 1, 1, 1, 3], RANKS)  # by kind of junction, before any evidence
_WAIT_PRIOR_S = 30.0
_RUSH_PRIOR_S = 300.0
_RUSH_ASSUMED = 0.6  # how much of the built-in rush hour is expected in a city with no profile


class Fit(NamedTuple):
    """In logarithms, an edge's time is its `level` plus its parts, and its rank's and profile's curves."""

    level: F64  # per edge
    curves: F64  # (RANKS, SLOTS)
    parts: F64  # (parts, edges)
    pattern: I64  # per edge, into `profile_curves`
    profile_curves: F64  # (patterns, SLOTS)
    passes: F64  # per edge


class _Term:
    """A value for each group of edges, with a prior worth `prior_s` seconds of driving."""

    def __init__(self, group: I64, prior_s: float) -> None:
        self.group, self._prior_s, self.values = group, prior_s, np.zeros(group.max() + 1)

    def scale(self, edges: I64, seen_s: F64, expected_s: F64) -> F64:
        """Refit as a factor. Returns the change in each of `edges`' logarithms."""
        group, count = self.group[edges], len(self.values)
        seen_s, expected_s = sums_by(group, seen_s, count), sums_by(group, expected_s, count)
        step = np.log((seen_s.clip(0) + self._prior_s) / (expected_s + self._prior_s * np.exp(self.values)))
        self.values += step
        return np.asarray(step[group])

    def shape(self, edges: I64, shape: F64, seen_s: F64, expected_s: F64) -> F64:
        """Refit as the weight of a shape, by one damped Newton step. Returns the change likewise."""
        group, count = self.group[edges], len(self.values)
        slope = sums_by(group, shape * (seen_s - expected_s), count) - self._prior_s * self.values
        bend = sums_by(group, shape**2 * np.maximum(expected_s, seen_s), count) + self._prior_s
        step = (slope / bend).clip(-0.5, 0.5)
        self.values += step
        return np.asarray(step[group] * shape)


class _Levels:
    """The part of the model that is the same all week."""

    def __init__(self, network: Network, driven: I64, seen_s: F64, pace: float) -> None:
        roads, count = roads_of(network), network.edge_count
        self._driven, self._seen_s, self._junction = driven, seen_s.clip(0), roads.junction
        self._map_s, self._waits_s = pace * np.maximum(network.edges.duration_s, 1e-3), _WAITS_S.copy()
        self._terms = [
            _Term(np.zeros(count, np.int64), 30),
            _Term(roads.rank, 300),
            _Term(roads.kind, 600),
            *(_Term(roads.area(3_000, shift), 1_500) for shift in (0, 0.5)),
            *(_Term(numbered(roads.area(700, shift), roads.rank > 0), 400) for shift in (0, 0.5)),
            _Term(roads.way, 150),
            _Term(np.arange(count), 60),
        ]
        self._logs = np.zeros(len(driven))

    def refit(self, exposure: F64) -> F64:
        """`exposure` is each driven edge's passes, weighted by the curves. Returns those edges' seconds."""
        junction, map_s = self._junction[self._driven], self._map_s[self._driven]
        for index, term in enumerate(self._terms):
            wait_s = self._waits_s[junction]
            self._logs += term.scale(
                self._driven, self._seen_s, exposure * (map_s + wait_s) * np.exp(self._logs)
            )
            if index == 0:  # before the classes and areas can take what is the junctions'
                seen_s = sums_by(junction, self._seen_s * wait_s / (map_s + wait_s), JUNCTIONS)
                expected_s = sums_by(junction, exposure * wait_s * np.exp(self._logs), JUNCTIONS)
                self._waits_s *= (seen_s + _WAIT_PRIOR_S) / (
                    expected_s + _WAIT_PRIOR_S * self._waits_s / _WAITS_S
                )
        return np.asarray((map_s + self._waits_s[junction]) * np.exp(self._logs))

    def of_all_edges(self) -> F64:
        logs = sum(term.values[term.group] for term in self._terms)
        return np.asarray(np.log(self._map_s + self._waits_s[self._junction]) + logs)


class _Curve:
    """A Gaussian process over the week, for some of the passes."""

    def __init__(self, rows: I64, hours: I64, sd: float) -> None:
        self.rows, self._hours, self._variance = rows, hours[rows], sd**2
        self._covariance, self._weights = sd**2 * likeness(MID_HOURS, MID_HOURS), np.zeros(HOURS)

    def refit(self, seen_s: F64, expected_s: F64) -> F64:
        """Returns the change in the logarithms of its rows."""
        seen_s, expected_s = (sums_by(self._hours, each[self.rows], HOURS) for each in (seen_s, expected_s))
        before, expected_s = self._covariance @ self._weights, expected_s + 1e-6
        noise = np.diag(_DISPERSION_S / expected_s + _DAY_SD**2)
        self._weights = np.linalg.solve(
            self._covariance + noise, before + (seen_s / expected_s - 1).clip(-1, 1)
        )
        return np.asarray((self._covariance @ self._weights - before)[self._hours])

    def in_slots(self) -> F64:
        return np.asarray(self._variance * likeness(MID_SLOTS, MID_HOURS) @ self._weights)


def fit_passes(network: Network, profile: Profile, passes: Records, pace: float = 1.0) -> Fit:
    """The `profile` and the `pace` are what is expected before any evidence."""
    roads, (edges, hours) = roads_of(network), (passes[name].astype(np.int64) for name in ("edge", "hour"))
    seen_s, (driven, among_driven) = (
        passes["seconds"].astype(np.float64),
        np.unique(edges, return_inverse=True),
    )
    pattern, assumed, believed, doubt = _prior_curves(network, profile)
    prior = assumed.reshape(-1, HOURS, SLOTS // HOURS).mean(axis=2)[pattern[edges], hours]
    logs, shapes = believed * prior, parts(MID_HOURS)[:, hours]

    levels = _Levels(network, driven, sums_by(among_driven, seen_s), pace)
    city = _Curve(np.arange(len(edges)), hours, _CITY_SD)
    ranks = [_Curve(np.flatnonzero(roads.rank[edges] == rank), hours, _RANK_SD) for rank in range(RANKS)]
    district = numbered(roads.area(1_500), roads.rank > 0)
    shaped = [(part, _Term(district, 2_000)) for part in range(BROAD_PARTS)]
    shaped += [
        (part, _Term(roads.stretch, 400 if part < BROAD_PARTS else 800)) for part in range(len(shapes))
    ]
    for _ in range(_ROUNDS):
        exposure = sums_by(among_driven, passes["count"] * np.exp(logs))
        flat_s = passes["count"] * levels.refit(exposure)[among_driven]
        logs += doubt.shape(edges, prior, seen_s, flat_s * np.exp(logs))
        for curve in (city, *ranks):
            logs[curve.rows] += curve.refit(seen_s, flat_s * np.exp(logs))
        for part, term in shaped:
            logs += term.shape(edges, shapes[part], seen_s, flat_s * np.exp(logs))

    weights = np.zeros((len(shapes), network.edge_count))
    for part, term in shaped:
        weights[part] += term.values[term.group]
    curves = city.in_slots() + np.array([curve.in_slots() for curve in ranks])
    counts = sums_by(edges, passes["count"], network.edge_count)
    return Fit(
        levels.of_all_edges(), curves, weights, pattern, (believed + doubt.values[0]) * assumed, counts
    )


def _prior_curves(network: Network, profile: Profile) -> tuple[I64, F64, float, _Term]:
    """The profile in logarithms, how far it is believed, and the term that corrects an assumed one."""
    is_flat = not profile.pattern.any()
    is_assumed = is_flat or profile.label == RUSH_HOUR_LABEL
    profile = rush_hour(network) if is_flat else profile
    doubt = _Term(np.zeros(network.edge_count, np.int64), _RUSH_PRIOR_S if is_assumed else 1e18)
    believed = _RUSH_ASSUMED if is_flat else 1.0
    return profile.pattern.astype(np.int64), np.log(FREE_FLOW / profile.shares), believed, doubt
