"""From evidence to a network's usual travel times, and both to its folder."""

import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64
from graphstore.learning.calibration import Correction, calibrate
from graphstore.learning.curves import MID_SLOTS, parts
from graphstore.learning.evidence import Evidence, Records, evidence_arrays, stored_evidence, summed, sums_by
from graphstore.learning.forecasting import forecast
from graphstore.learning.pooling import Fit, fit_passes
from graphstore.learning.roads import numbered, roads_of
from graphstore.network.folder import load_network, save_network
from graphstore.network.model import Network
from graphstore.routing.router import router_for
from graphstore.traffic.profile import Profile, profile_arrays, stored_arrays, to_shares
from graphstore.traffic.ranges import REFERENCE_S, Spread
from graphstore.traffic.timing import Timing, stamped, stored_timing, timing_arrays, with_cells
from graphstore.traffic.week import SLOTS
from graphstore.traffic.weights import Weights
from schemas.base import to_time

VERSION = 1

_GROUPS = ("profile_v", "evidence_v", "correction_v", "timing_v")
_PART_STEP = 0.06  # edges whose parts round to the same steps share a pattern
_TIME_STEP = 0.05
_MAX_PATTERNS = 8_000
_LEAST_TIMES = 0.3  # of the map's time; an edge that looks quicker has had its turn taken off too often
_TURNS_TAKEN = 0.4  # how far a route's turns lie from the least towards the mean

Show = Callable[[str, float], None]


def fit_all(network: Network, profile: Profile, evidence: Evidence) -> Fit:
    passes = summed(np.concatenate((evidence.logged, evidence.live)))
    return fit_passes(network, profile, passes, evidence.pace or 1.0)


def to_timing(network: Network, profile: Profile, fit: Fit, correction: Correction) -> Timing:
    """Edges with the same curve share a pattern, whose top speed is their free flow."""
    fit, roads, step = correction.applied(fit), roads_of(network), _PART_STEP
    while (pattern := numbered(roads.rank, fit.pattern, *np.rint(fit.parts / step))).max() > max(
        _MAX_PATTERNS, 5 * len(fit.profile_curves)
    ):
        step *= 1.3
    example = np.unique(pattern, return_index=True)[1]
    logs = fit.curves[roads.rank[example]] + fit.profile_curves[fit.pattern[example]]
    logs += step * np.rint(fit.parts[:, example] / step).T @ parts(MID_SLOTS)
    logs = _in_steps(logs, sums_by(pattern, fit.passes))
    least = logs.min(axis=1)
    free_s = np.maximum(np.exp(fit.level + least[pattern]), _LEAST_TIMES * network.edges.duration_s)
    shares = np.concatenate((profile.shares, to_shares(np.exp(least[:, None] - logs))))
    own = np.where(roads.learns, pattern + len(profile.shares), profile.pattern).astype(np.uint32)
    free_s = np.where(roads.learns, free_s.astype(np.float32), network.edges.duration_s)
    pull_out_s, park_s, *spread = correction.numbers.tolist()
    return Timing(free_s, Profile(own, shares, "learned"), pull_out_s, park_s, Spread(*spread))


def _in_steps(logs: F64, passes: F64) -> F64:
    """Hold all curves still for as long as they hardly move, judged by the patterns that are driven most.

    While nothing changes, a route needs no search through time, and a matrix serves for longer.
    """
    weights, logs, first = (passes + 1e-9) / (passes + 1e-9).sum(), logs.copy(), 0
    for slot in range(1, SLOTS + 1):
        if slot == SLOTS or weights @ (logs[:, slot] - logs[:, first]) ** 2 > _TIME_STEP**2:
            logs[:, first:slot], first = logs[:, first:slot].mean(axis=1, keepdims=True), slot
    return logs


def learn(
    network: Network, profile: Profile, evidence: Evidence, show: Show = lambda stage, done: None
) -> tuple[Timing, Correction]:
    """The usual times that follow from the evidence, and how whole drives corrected them."""
    correction = Correction.none(network)
    if not (len(evidence.logged) or len(evidence.live)):
        timing = _at_pace(network, profile, evidence.pace or 1.0)
        return stamped(with_cells(network, timing, evidence.cells)), correction
    show("fitting the streets", 0)
    # Live passes have no whole drives to go with them, so they are left out of what those correct.
    fit = (
        fit_passes(network, profile, evidence.logged, evidence.pace or 1.0) if len(evidence.logged) else None
    )
    if fit and len(evidence.sample):
        correction = _corrected(network, profile, fit, evidence.sample, show)
    if not fit or len(evidence.live):
        fit = fit_all(network, profile, evidence)
    return stamped(
        with_cells(network, to_timing(network, profile, fit, correction), evidence.cells)
    ), correction


def _corrected(network: Network, profile: Profile, fit: Fit, drives: Records, show: Show) -> Correction:
    """A correction changes which routes are quickest, so it is found again on those."""
    correction = Correction.none(network)
    plain = router_for(weights := Weights(network, to_timing(network, profile, fit, correction)))
    for stage in ("forecasting whole drives", "forecasting them again"):
        legs = forecast(weights, drives, report=partial(show, stage))
        routed = [
            plain.retime(leg.edges, leg.first_fraction, leg.last_fraction, leg.depart_at)
            for leg in legs
            if leg
        ]
        if not routed:
            break
        correction = calibrate(network, fit, drives[[leg is not None for leg in legs]], routed)
        weights = Weights(network, to_timing(network, profile, fit, correction))
    return correction


def _at_pace(network: Network, profile: Profile, pace: float) -> Timing:
    """Turns keep their time, so each edge also takes on the change in the turn likely to follow it."""
    roads, map_s = roads_of(network), network.edges.duration_s
    turn_s = roads.least_turn_s + _TURNS_TAKEN * (roads.mean_turn_s - roads.least_turn_s)
    free_s = np.maximum(pace * map_s + (pace - 1) * turn_s, pace * map_s / 2)
    return Timing(np.where(roads.learns, free_s, map_s), profile)


def taught(
    network: Network, profile: Profile, evidence: Evidence, show: Show = lambda stage, done: None
) -> Network:
    """The network with this profile and evidence in place of its own, and with the model that follows."""
    extras: dict[str, NDArray[Any]] = {
        name: array for name, array in network.extras.items() if not name.startswith(_GROUPS)
    }
    if profile.label:
        extras |= profile_arrays(profile)
    if not evidence.is_empty:
        timing, correction = learn(network, profile, evidence, show)
        extras |= evidence_arrays(evidence) | timing_arrays(timing)
        extras |= {f"correction_v{VERSION}_{name}": array for name, array in correction._asdict().items()}
    return replace(network, extras=extras)


def stored_correction(network: Network) -> Correction:
    arrays = stored_arrays(network, "correction", VERSION, "travel-time model")
    return Correction(**arrays) if arrays else Correction.none(network)


def describe(network: Network) -> dict[str, Any]:
    """What the folder's model rests on, and what it says in short."""
    evidence, timing = stored_evidence(network), stored_timing(network)
    passes = np.concatenate((evidence.logged, evidence.live))
    early_s, late_s = timing.spread.offsets_s(REFERENCE_S)
    return {
        "drives": len(evidence.drives),
        "passes": round(float(passes["count"].sum())),
        "roads_driven_km": round(float(network.edges.length_m[np.unique(passes["edge"])].sum()) / 1000, 1),
        "until": to_time(round(evidence.until)) if evidence.until else None,
        "pace": evidence.pace or None,
        "pull_out_s": timing.pull_out_s,
        "park_s": timing.park_s,
        "ten_minutes_p10_s": round(REFERENCE_S - early_s),
        "ten_minutes_p90_s": round(REFERENCE_S + late_s),
    }


@contextmanager
def one_writer(folder: Path) -> Iterator[None]:
    """Wait for any other command that is changing a network here, so that neither undoes the other."""
    parent = folder.resolve().parent  # the folder itself is replaced
    if not parent.is_dir():
        yield
        return
    descriptor = os.open(parent, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def teach_folder(
    network: Network,
    folder: Path,
    profile: Profile,
    evidence: Evidence,
    show: Show = lambda stage, done: None,
) -> Network:
    """Store what `taught` gives, and return it mapped from the folder."""
    save_network(taught(network, profile, evidence, show), folder)
    return load_network(folder)
