"""Weekly speed profiles: a few patterns that edges share, and their place in a network's folder."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64, U16, U32
from graphstore.network.model import ROAD_CLASSES, Network
from graphstore.traffic.week import SLOTS
from schemas.errors import InputError

FREE_FLOW = 10_000  # a pattern's unit: speeds are in ten-thousandths of the edge's free-flow speed
VERSION = 1

RUSH_HOUR_LABEL = "built-in rush hour (an assumption, not measured)"
# How much of its worst slowing a road has at each hour of the day.
_WORKDAY = {6.5: 0.0, 8.0: 1.0, 9.0: 1.0, 10.0: 0.3, 16.0: 0.3, 17.5: 1.0, 18.5: 1.0, 20.0: 0.0}
_WEEKEND = {10.0: 0.0, 11.0: 0.2, 18.0: 0.2, 19.0: 0.0}
# The share of free-flow speed lost at the worst.
_PEAK_LOSS = {
    "motorway": 0.5,
    "trunk": 0.5,
    "primary": 0.45,
    "secondary": 0.4,
    "tertiary": 0.3,
    "unclassified": 0.2,
    "residential": 0.15,
}


class Profile(NamedTuple):
    pattern: U32  # per edge
    shares: U16  # (patterns, SLOTS); pattern 0 is free flow all week
    label: str  # where it came from


def to_shares(ratios: F64) -> U16:
    """Speeds as multiples of free flow, in a pattern's unit. A profile never closes a road."""
    return np.clip(np.round(ratios * FREE_FLOW), 10, 2**16 - 1).astype(np.uint16)


def free_flow(network: Network) -> Profile:
    return Profile(np.zeros(network.edge_count, np.uint32), to_shares(np.ones((1, SLOTS))), "")


def rush_hour(network: Network) -> Profile:
    """Morning and evening peaks on workdays, worst on main roads."""
    hours = (np.arange(SLOTS // 7) + 0.5) / 4
    days = [np.interp(hours, list(day), list(day.values())) for day in [_WORKDAY] * 5 + [_WEEKEND] * 2]
    shares = to_shares(1 - np.outer([0, *_PEAK_LOSS.values()], np.concatenate(days)))
    by_class = np.zeros(len(ROAD_CLASSES), np.uint32)
    by_class[[ROAD_CLASSES.index(name) for name in _PEAK_LOSS]] = np.arange(1, len(shares))
    return Profile(by_class[network.edges.road_class], shares, RUSH_HOUR_LABEL)


def profile_arrays(profile: Profile) -> dict[str, NDArray[Any]]:
    """The profile as extras for `save_network`."""
    label = np.frombuffer(profile.label.encode(errors="replace"), np.uint8)
    arrays: dict[str, NDArray[Any]] = {"pattern": profile.pattern, "shares": profile.shares, "label": label}
    return {f"profile_v{VERSION}_{name}": array for name, array in arrays.items()}


def stored_arrays(network: Network, group: str, version: int, title: str) -> dict[str, NDArray[Any]]:
    """The extras named `<group>_v<version>_<name>`, by name. Raises InputError for a newer version."""
    found = [match for name in network.extras if (match := re.fullmatch(rf"{group}_v(\d+)_(.*)", name))]
    if (newest := max((int(match[1]) for match in found), default=0)) > version:
        raise InputError(
            f"the network's {title} has format {newest}, newer than this Fleetwire reads "
            f"({version}); upgrade, or build the network again"
        )
    return {match[2]: network.extras[match[0]] for match in found}


def stored_profile(network: Network) -> Profile:
    """The profile in the network's folder, or free flow. Raises InputError for one that cannot be used."""
    arrays = stored_arrays(network, "profile", VERSION, "speed profile")
    if not arrays:
        return free_flow(network)
    pattern, shares, label = (arrays[name] for name in Profile._fields)
    if len(pattern) != network.edge_count or pattern.max() >= len(shares) or not shares.all():
        raise InputError("the network's speed profile is damaged; store it again")
    return Profile(pattern, shares, label.tobytes().decode())
