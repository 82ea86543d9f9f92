"""Low-emission zones: which roads lie in them, and whom they bar."""

from collections import Counter

import numpy as np

from graphstore.arrays import F64, Bools
from graphstore.importers.osm.access import way_rules
from graphstore.importers.osm.reader import Zone
from graphstore.network.ranges import spread
from graphstore.network.rules import MOTORS, Ban, Rule

_UNSTATED = Ban(MOTORS, traits=("below:euro6",))  # few zones are stricter
_AVOIDED = Ban(traits=("avoid:low_emission_zones",))


def zone_rule(zone: Zone, skipped: Counter[str]) -> Rule:
    """The conditions on emissions in the zone's own access tags, or else Euro 6."""
    bans = way_rules(zone.tags, skipped)[0]
    stated = [ban for ban in bans if any(trait.startswith("below:") for trait in ban.traits)]
    return (*(stated or [_UNSTATED]), _AVOIDED)


def is_whole(zone: Zone) -> bool:
    """Whether its outline closes, which that of a clipped extract may not."""
    if not len(zone.pieces) or np.isnan(zone.pieces).any():
        return False
    return not (np.unique(zone.pieces.reshape(-1, 2), axis=0, return_counts=True)[1] % 2).any()


def lies_in(zone: Zone, lat: F64, lon: F64) -> Bools:
    """Whether a ray east from each position crosses the outline an odd number of times."""
    x, y, to_x, to_y = zone.pieces.T
    order = np.argsort(lat)
    low, high = lat[order].searchsorted(np.sort([y, to_y], axis=0))
    piece, rank = spread(high - low)
    point = order[low[piece] + rank]
    share = (lat[point] - y[piece]) / (to_y - y)[piece]
    crosses = x[piece] + share * (to_x - x)[piece] > lon[point]
    return np.asarray(np.bincount(point[crosses], minlength=len(lat)) % 2 == 1)
