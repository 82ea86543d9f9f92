"""Corrects a fit by whole drives: each is forecast from its two ends, as a user's would be.

A sum of mean times over the quickest route is not the median time of a real drive, which stands at both ends,
meets red lights that count as no edge's, and takes the driver's own way. A robust regression finds the
difference, by rank of road, district, hour and season. What is left over gives the range.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64, I64, U16, U32
from graphstore.learning.curves import BROAD_PARTS, MID_SLOTS, components, parts
from graphstore.learning.evidence import Records
from graphstore.learning.pooling import Fit
from graphstore.learning.roads import RANKS, numbered, roads_of
from graphstore.network.model import Network
from graphstore.network.rules import DAY_S
from graphstore.routing.legs import Leg
from graphstore.traffic.ranges import REFERENCE_S, Spread
from graphstore.traffic.week import SLOTS, slots_at, zone_table

_DISTRICT_M, _DISTRICTS = 2_500, 40  # the busiest get terms of their own
# The priors' standard deviations, in logarithms.
_CITY_SD, _RANK_SD, _DISTRICT_SD, _WEEK_SD, _SEASON_SD, _SEASON_PEAKS_SD = 0.15, 0.15, 0.07, 0.08, 0.06, 0.25
_PARTS_SD_TIMES = 1.3
_STANDING_SD_S = 8.0
_SEASON_S, _SEASON_KNOTS = 120 * DAY_S, 20
_DRIVE_NOISE = 0.2  # the scale of a Laplace distribution
_DRIVES_A_DAY = 30  # beyond these, more say little about other days
_ROUNDS = 20
_ASSUMED_DRIVES = 15  # what the default range is worth


class Correction(NamedTuple):
    """What is added to a `Fit`, and the parts of a timing that only whole drives show."""

    group: I64  # per edge
    levels: F64  # (1 + BROAD_PARTS, groups): the level, and the weights of the broad parts
    curve: F64  # per slot
    numbers: F64  # pulling out, parking, and the spread

    @classmethod
    def none(cls, network: Network) -> "Correction":
        group, numbers = np.zeros(network.edge_count, np.int64), np.array([0, 0, *Spread()])
        return cls(group, np.zeros((1 + BROAD_PARTS, 1)), np.zeros(SLOTS), numbers)

    def factors(self, edges: U32, slots: U16) -> F64:
        """What it multiplies each edge's time by, in its slot."""
        level, *weights = self.levels[:, self.group[edges]]
        shaped = (weights * parts(MID_SLOTS)[:BROAD_PARTS, slots]).sum(axis=0)
        return np.asarray(np.exp(level + shaped + self.curve[slots]))

    def applied(self, fit: Fit) -> Fit:
        weights = fit.parts.copy()
        weights[:BROAD_PARTS] += self.levels[1:, self.group]
        return fit._replace(
            level=fit.level + self.levels[0, self.group], curves=fit.curves + self.curve, parts=weights
        )


def calibrate(network: Network, fit: Fit, drives: Records, legs: Sequence[Leg]) -> Correction:
    """`legs` are the drives' forecasts by `fit`, with no time for standing."""
    routed_s = np.array([leg.duration_s for leg in legs])
    group, by_group, shares = _places(network, legs)
    slots = slots_at(zone_table(network.time_zone), drives["time"] + routed_s / 2)
    shapes = np.vstack((np.ones(SLOTS), _PARTS_SD_TIMES * parts(MID_SLOTS)[:BROAD_PARTS]))
    season, latest = _seasons(drives["time"])
    peaks = fit.curves[1] + fit.profile_curves[
        fit.pattern[np.concatenate([leg.edges for leg in legs])[::50]]
    ].mean(axis=0)
    peaks = _SEASON_PEAKS_SD * (peaks - np.median(peaks))
    blocks = [
        *(shares * shape[slots, None] for shape in shapes),
        np.full((len(legs), 1), _CITY_SD),
        _WEEK_SD * components()[slots],
        _SEASON_SD * season,
        peaks[slots, None] * season,
    ]
    weights = _weights(drives)
    values, standing_s, errors = _regress(np.hstack(blocks), routed_s, drives, weights)
    *placed, city, week, level, steep = np.split(values, np.cumsum([block.shape[1] for block in blocks])[:-1])
    levels = np.array(placed) @ by_group.T * np.array([1, *[_PARTS_SD_TIMES] * BROAD_PARTS])[:, None]
    levels[0] += _CITY_SD * city + _SEASON_SD * latest @ level
    curve = _WEEK_SD * components() @ week + peaks * (latest @ steep)
    at_start_s, at_end_s = (np.median(drives[name]) + 1 for name in ("pull_out_s", "park_s"))
    pull_out_s = round(standing_s * at_start_s / (at_start_s + at_end_s))
    spread = _spread(drives["duration_s"] / np.exp(errors), errors, weights)
    return Correction(group, levels, curve, np.array([pull_out_s, round(standing_s) - pull_out_s, *spread]))


def _places(network: Network, legs: Sequence[Leg]) -> tuple[I64, F64, F64]:
    """Each edge's group; each group's terms, a rank and a district; and each leg's mean of those."""
    roads = roads_of(network)
    area, edges = roads.area(_DISTRICT_M), np.concatenate([leg.edges for leg in legs])
    busiest = np.argsort(-np.bincount(area[edges]), kind="stable")[:_DISTRICTS]
    district = np.full(area.max() + 1, _DISTRICTS)
    district[busiest] = np.arange(len(busiest))
    group, count = district[area] * RANKS + roads.rank, (_DISTRICTS + 1) * RANKS
    districts, ranks = np.divmod(np.arange(count), RANKS)
    terms = np.hstack(
        (_RANK_SD * np.eye(RANKS)[ranks], _DISTRICT_SD * np.eye(_DISTRICTS + 1)[districts, :-1])
    )
    shares = np.array(
        [np.bincount(group[leg.edges], np.diff(leg.times), count) / leg.duration_s for leg in legs]
    )
    return group, terms, shares @ terms


def _seasons(times: F64) -> tuple[F64, F64]:
    """Terms that add up to a level which wanders over the months: at `times`, and at the last of them."""
    knots = np.linspace(times.min() - DAY_S, times.max() + DAY_S, _SEASON_KNOTS)
    walk = np.linalg.cholesky(np.exp(-abs(knots[:, None] - knots) / _SEASON_S))
    return np.column_stack([np.interp(times, knots, term) for term in walk.T]), walk[-1]


def _weights(drives: Records) -> F64:
    """Drives count for less where many share a day, or their two ends."""
    day = numbered(drives["time"] // DAY_S)
    ends = numbered(*(drives[name] // 0.002 for name in ("from_lat", "from_lon", "to_lat", "to_lon")))
    return np.asarray(1 / np.maximum(1 + np.bincount(day)[day] / _DRIVES_A_DAY, np.bincount(ends)[ends] / 2))


def _regress(terms: F64, routed_s: F64, drives: Records, weights: F64) -> tuple[F64, float, F64]:
    """Least absolute error in duration = standing + routed · e^(terms · values), by reweighted squares.

    Returns the values, the standing, and the logarithm of each duration over its forecast.
    """
    stood_s = float(np.median(drives["pull_out_s"] + drives["park_s"]))
    values, standing_s, errors = np.zeros(terms.shape[1]), stood_s, np.zeros(len(terms))
    for _ in range(_ROUNDS):
        driving_s = routed_s * np.exp(terms @ values)
        forecast_s = driving_s + standing_s
        errors = np.log(drives["duration_s"] / forecast_s)
        slopes = (
            np.column_stack((terms * driving_s[:, None], np.full(len(terms), _STANDING_SD_S)))
            / forecast_s[:, None]
        )
        trust = weights / np.hypot(errors, 0.05) / _DRIVE_NOISE
        pull = slopes.T @ (trust * errors) - np.append(values, (standing_s - stood_s) / _STANDING_SD_S)
        step = np.linalg.solve(slopes.T @ (slopes * trust[:, None]) + np.eye(len(pull)), pull)
        values, standing_s = values + step[:-1], max(standing_s + _STANDING_SD_S * step[-1], 0.0)
    return values, standing_s, errors


def _spread(forecast_s: F64, errors: F64, weights: F64) -> Spread:
    """The range of the errors, widened because the fit has seen these drives and not those to come."""
    assumed, count = Spread(), len(errors)
    sizes = np.log(forecast_s / REFERENCE_S)
    centred = sizes - sizes.mean()
    slope = centred @ np.log(abs(errors) + 0.05) + 10 * (assumed.power - 1)
    power = float(np.clip(1 + slope / (centred @ centred + 10), 0.5, 1))
    scaled: NDArray[Any] = np.expm1(errors * (1.12 + 2 / np.sqrt(count))) * np.exp((1 - power) * sizes)
    low, high = np.quantile(scaled, [0.1, 0.9], method="inverted_cdf", weights=weights)
    share = count / (count + _ASSUMED_DRIVES)
    early, late = (
        max(share * seen + (1 - share) * usual, 0.02)
        for seen, usual in ((-low, assumed.early), (high, assumed.late))
    )
    return Spread(early, late, power)
