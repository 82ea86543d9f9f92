"""A network's usual travel times, as searches take them, and their place in its folder."""

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F32, F64, U8, U16, U32
from graphstore.network.model import Network
from graphstore.traffic.profile import Profile, stored_arrays, stored_profile, to_shares
from graphstore.traffic.ranges import Spread
from graphstore.traffic.week import SLOTS
from schemas.errors import InputError

VERSION = 1

# A speed that release 1.0 learned for one edge in one quarter hour of the week.
CELL = np.dtype([("edge", "<u4"), ("slot", "<u2"), ("speed_mps", "<f4"), ("samples", "u1")])


class Timing(NamedTuple):
    """An edge takes `free_s` divided by its profile's share. The defaults are the map's own."""

    free_s: F64  # per edge, with the usual wait at the junction that ends it
    profile: Profile
    pull_out_s: float = 0.0  # whole seconds, at the two ends of a leg
    park_s: float = 0.0
    spread: Spread = Spread()
    stamp: str = ""  # a digest of all the above; blank if nothing has corrected the map's speeds


def stamped(timing: Timing) -> Timing:
    digest = hashlib.sha256()
    for array in timing_arrays(timing._replace(stamp="")).values():
        digest.update(array.tobytes())
    return timing._replace(stamp=digest.hexdigest()[:16])


def timing_arrays(timing: Timing) -> dict[str, NDArray[Any]]:
    """The timing as extras for `save_network`."""
    arrays: dict[str, NDArray[Any]] = {
        "free_s": timing.free_s.astype(np.float32),
        "pattern": timing.profile.pattern,
        "shares": timing.profile.shares,
        "numbers": np.array([timing.pull_out_s, timing.park_s, *timing.spread], np.float64),
        "stamp": np.frombuffer(timing.stamp.encode(), np.uint8),
    }
    return {f"timing_v{VERSION}_{name}": array for name, array in arrays.items()}


def stored_timing(network: Network) -> Timing:
    """What the folder has learned, or else the map's times with its profile. Raises InputError."""
    profile = stored_profile(network)
    arrays = stored_arrays(network, "timing", VERSION, "travel-time model")
    return _from_arrays(network, arrays) if arrays else Timing(network.edges.duration_s, profile)


def _from_arrays(network: Network, arrays: Mapping[str, NDArray[Any]]) -> Timing:
    free_s, pattern, shares, numbers = (arrays[name] for name in ("free_s", "pattern", "shares", "numbers"))
    fits = len(free_s) == len(pattern) == network.edge_count and pattern.max() < len(shares)
    if not (fits and shares.all() and np.isfinite(free_s.sum() + numbers.sum()) and free_s.min() >= 0):
        raise InputError("the network's travel-time model is damaged; `fleetwire network forget` removes it")
    pull_out_s, park_s, *spread = numbers.tolist()
    # A time that learning left alone is the map's to the last digit.
    free_s = np.where(free_s == network.edges.duration_s.astype(np.float32), network.edges.duration_s, free_s)
    stamp = arrays["stamp"].tobytes().decode()
    return Timing(free_s, Profile(pattern, shares, "learned"), pull_out_s, park_s, Spread(*spread), stamp)


def to_cells(edges: U32, slots: U16, speeds_mps: F32, samples: U8) -> NDArray[Any]:
    cells = np.empty(len(edges), CELL)
    cells["edge"], cells["slot"], cells["speed_mps"], cells["samples"] = edges, slots, speeds_mps, samples
    return cells


def newest_cells(older: NDArray[Any], newer: NDArray[Any]) -> NDArray[Any]:
    """Both, with one speed for each edge and slot."""
    cells = np.concatenate((older, newer))[::-1]
    return cells[np.unique(cells["edge"].astype(np.int64) * SLOTS + cells["slot"], return_index=True)[1]]


def with_cells(network: Network, timing: Timing, cells: NDArray[Any]) -> Timing:
    """Give each edge of the cells a pattern of its own, in which their speeds hold."""
    if not len(cells):
        return timing
    (pattern, shares, label), edge = timing.profile, cells["edge"]
    own, pattern = np.unique(edge), pattern.copy()
    rows = np.arange(len(shares), len(shares) + len(own))
    shares = np.concatenate((shares, shares[pattern[own]]))
    pattern[own] = rows
    free_mps = np.maximum(network.edges.length_m[edge], 1e-6) / np.maximum(timing.free_s[edge], 1e-6)
    shares[pattern[edge], cells["slot"]] = to_shares(cells["speed_mps"] / free_mps)
    return timing._replace(profile=Profile(pattern, shares, label))
