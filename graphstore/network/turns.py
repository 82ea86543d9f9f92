"""Turning round: where a vehicle does it, what it costs by its length, and the side that traffic keeps to."""

from functools import lru_cache

import numpy as np

from graphstore.arrays import F32, F64, I64, U32, Bools
from graphstore.network.earth import bearing_deg, turn_deg
from graphstore.network.model import BIKES_ONLY, NONE, ROUNDABOUT, Network
from graphstore.network.ranges import spread
from graphstore.network.rules import bars_motors
from graphstore.network.schedules import country_of
from schemas.vehicles import CAR, VehicleClass

_MOST_CAR_TURNS = 20.0  # what turning round takes the longest vehicles
_KEEP_LEFT = (
    "AG AI AU BB BD BM BN BS BT BW CC CK CX CY DM FJ FK GB GD GG GY HK ID IE IM IN JE JM JP KE KI KN KY LC "
    "LK LS MO MS MT MU MV MW MY MZ NA NF NP NR NU NZ PG PK PN SB SC SG SH SR SZ TC TH TK TL TO TT TV TZ UG "
    "VC VG VI WS ZA ZM ZW"
)


def u_turn_seconds(network: Network, vehicle: VehicleClass) -> float:
    """The network's price is a car's. It grows with the square of the length, as the room needed does."""
    return round(network.u_turn_s * min((vehicle.length_m / CAR.length_m) ** 2, _MOST_CAR_TURNS), 0)


@lru_cache(maxsize=16)
def turn_seconds(network: Network, u_turn_s: float) -> F32:
    """Each arc's turn, for a vehicle that takes `u_turn_s` to double back. Read-only."""
    stored = network.search.turn_s
    if u_turn_s == network.u_turn_s:
        return stored
    seconds = stored.copy()
    seconds[stored >= network.u_turn_s] += u_turn_s - network.u_turn_s
    seconds.setflags(write=False)
    return seconds


@lru_cache(maxsize=4)
def motor_arcs(network: Network) -> Bools:
    """The arcs that some car, van or truck may take."""
    search, edges = network.search, network.edges
    for_motors = edges.flags & BIKES_ONLY == 0
    arcs = for_motors[search.edge] & ~np.array([bars_motors(rule) for rule in network.rules])[search.rule]
    return np.asarray(arcs & for_motors[search.vertex_edge[search.tail]] if network.has_turns else arcs)


def needless_u_turns(network: Network, edge_open: Bools, arc_free: Bools) -> Bools:
    """The U-turns where a two-way road is merely split. On `arc_free` arcs a vehicle can always drive on."""
    if not (network.has_turns and network.has_coordinates):
        return np.zeros(network.arc_count, np.bool_)
    search, edges = network.search, network.edges
    two_way, roads_at = _two_way(network, edge_open), roads_at_nodes(network, edge_open)
    turns_back = edges.reverse[search.vertex_edge][search.tail] == search.edge
    goes_on = np.zeros(network.vertex_count, np.bool_)
    goes_on[search.tail[arc_free & ~turns_back & two_way[search.edge]]] = True
    return np.asarray(turns_back & (goes_on & (roads_at[search.vertex_node] == 2))[search.tail])


def roads_at_nodes(network: Network, counted: Bools) -> I64:
    """How many roads meet at each node, of those with an edge that is `counted`."""
    edges = network.edges
    ends = np.append(edges.tail[counted], edges.head[counted & ~_two_way(network, counted)])
    return np.bincount(ends, minlength=network.node_count)


def _two_way(network: Network, counted: Bools) -> Bools:
    return np.asarray(counted & np.append(counted, False)[np.minimum(network.edges.reverse, len(counted))])


def piece_bearings(network: Network, slots: U32) -> F64:
    """The direction of the straight piece of road that begins at each slot."""
    start, end = network.shapes.point[slots], network.shapes.point[slots + 1]
    lat, lon = network.points.lat, network.points.lon
    return bearing_deg(lat[start], lon[start], lat[end], lon[end])


@lru_cache(maxsize=4)
def keeps_left(network: Network) -> bool:
    """Roundabouts run clockwise where traffic keeps left. With none, the time zone's country decides."""
    edges, first_slot = network.edges, network.shapes.first_slot
    circling = np.flatnonzero(edges.flags & ROUNDABOUT)
    onward = np.full(network.node_count, NONE, np.uint32)
    onward[edges.tail[circling]] = first_slot[circling]
    owner, position = spread(np.diff(first_slot)[circling] - 1)
    edge = circling[owner]
    slots = (first_slot[edge] + position).astype(np.uint32)
    following = np.where(slots + 2 < first_slot[edge + 1], slots + 1, onward[edges.head[edge]])
    known = following != NONE
    angles = turn_deg(piece_bearings(network, slots[known]), piece_bearings(network, following[known]))
    if votes := np.sign(angles.round()).sum():
        return bool(votes > 0)
    return country_of(network.time_zone) in _KEEP_LEFT.split()
