"""What a turn costs, by its angle."""

import numpy as np

from graphstore.arrays import F64, I64
from graphstore.network.earth import turn_deg
from graphstore.network.model import BIKES_ONLY, PRIVATE, ROUNDABOUT, Network
from graphstore.network.turns import keeps_left, piece_bearings, roads_at_nodes

U_TURN_S = 30.0
_HAIRPIN_DEG = 155
_SHARPEST_S = 8.0  # braking and pulling away again
_ACROSS_TRAFFIC = 1.4  # waiting for a gap in the oncoming lane


def turn_seconds(network: Network, left: I64, entered: I64) -> F64:
    """Nothing straight on or round a bend, half of the most at a right angle, and a U-turn to double back."""
    edges, first_slot = network.edges, network.shapes.first_slot
    angle = turn_deg(
        piece_bearings(network, first_slot[1:] - 2)[left], piece_bearings(network, first_slot[:-1])[entered]
    )
    seconds = _SHARPEST_S * np.sin(np.radians(angle) / 2) ** 2
    seconds[(angle > 0) == keeps_left(network)] *= _ACROSS_TRAFFIC
    seconds[np.abs(angle) >= _HAIRPIN_DEG] = U_TURN_S

    # A path or a private drive does not make a junction for those who keep to the road.
    is_road, node = edges.flags & (BIKES_ONLY | PRIVATE) == 0, edges.head[left]
    roads, ways = (roads_at_nodes(network, counted)[node] for counted in (is_road, np.ones_like(is_road)))
    circling = (edges.flags[left] & edges.flags[entered] & ROUNDABOUT) != 0
    seconds[(np.where(is_road[left] & is_road[entered], roads, ways) <= 2) | circling] = 0
    seconds[edges.reverse[left] == entered] = U_TURN_S
    return np.asarray(seconds.round(1))
