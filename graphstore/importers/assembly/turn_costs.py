"""What a turn costs, by its angle."""

import numpy as np

from graphstore.arrays import F64, I64, U32
from graphstore.network.earth import bearing_deg, turn_deg
from graphstore.network.model import ROUNDABOUT, Network

U_TURN_S = 30.0
_SHARPEST_S = 8.0  # braking and pulling away again
_ACROSS_TRAFFIC = 1.4  # waiting for a gap in the oncoming lane


def turn_seconds(network: Network, left: I64, entered: I64) -> F64:
    """Nothing straight on or round a bend, half of the most at a right angle, and most when doubling back."""
    edges, first_slot = network.edges, network.shapes.first_slot
    angle = turn_deg(
        _bearings(network, first_slot[1:] - 2)[left], _bearings(network, first_slot[:-1])[entered]
    )
    # Roundabouts run clockwise where traffic keeps left.
    circling = (edges.flags[left] & edges.flags[entered] & ROUNDABOUT) != 0
    keeps_left = np.sign(angle[circling]).sum() > 0
    seconds = _SHARPEST_S * np.sin(np.radians(angle) / 2) ** 2
    seconds[(angle > 0) == keeps_left] *= _ACROSS_TRAFFIC

    one_way_in = edges.head[edges.reverse >= network.edge_count]
    roads_at = np.diff(edges.first_out) + np.bincount(one_way_in, minlength=network.node_count)
    seconds[(roads_at[edges.head[left]] <= 2) | circling] = 0
    seconds[edges.reverse[left] == entered] = U_TURN_S
    return np.asarray(seconds.round(1))


def _bearings(network: Network, slots: U32) -> F64:
    start, end = network.shapes.point[slots], network.shapes.point[slots + 1]
    lat, lon = network.points.lat, network.points.lon
    return bearing_deg(lat[start], lon[start], lat[end], lon[end])
