"""Finds the junctions of a drive at which the driver needs to be told something."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from graphstore.arrays import F32, F64, I64, U8, U32
from graphstore.jit import inlined, inner, kernel, signed
from graphstore.network.geometry import point_at
from graphstore.network.model import BIKES_ONLY, LINK, PRIVATE, ROAD_CLASSES, ROUNDABOUT, Network

TYPES = (
    *("depart", "arrive", "turn", "continue", "new name", "end of road"),
    *("fork", "on ramp", "off ramp", "merge", "roundabout"),
)
_DEPART, _ARRIVE, _TURN, _CONTINUE, _NEW_NAME, _END_OF_ROAD, _FORK, _ON_RAMP, _OFF_RAMP, _MERGE, _CIRCLE = (
    range(11)
)
_SILENT = -1

MODIFIERS = ("straight", "slight right", "right", "sharp right", "uturn", "sharp left", "left", "slight left")

_STRAIGHT_DEG, _SLIGHT_DEG, _SHARP_DEG, _U_TURN_DEG = 20, 45, 130, 170
_LOOK_M = 15.0  # a road's direction at a junction is taken over this distance
_WAYS_IN = 4
_MINOR = BIKES_ONLY | PRIVATE  # no choice for those who keep to the road
_TRUNK, _SERVICE = ROAD_CLASSES.index("trunk"), ROAD_CLASSES.index("service")

# The columns of a table of manoeuvres. INDEX is the first edge after it; NAME and REF index the names.
TYPE, MODIFIER, EXIT, NAME, LAT, LON, DISTANCE_M, DURATION_S, INDEX, REF = range(10)


class Streets(NamedTuple):
    """What directions are made from."""

    lat: F64
    lon: F64
    first_slot: U32
    point: U32
    fraction: F32
    first_out: U32
    head: U32
    reverse: U32
    length_m: F64
    road_class: U8
    flags: U8
    name: U32
    ref: U32
    judged: I64  # (edges, _WAYS_IN): see `_recall`


@lru_cache(maxsize=4)
def streets_of(network: Network) -> Streets:
    columns = (getattr(network.edges, name) for name in Streets._fields[5:-1])
    judged = np.zeros((network.edge_count, _WAYS_IN), np.int64)
    return Streets._make((network.points.lat, network.points.lon, *network.shapes, *columns, judged))


@kernel
def find_manoeuvres(
    streets: Streets, edges: U32, first_fraction: float, last_fraction: float, times: F64
) -> F64:
    """A row for the departure, each manoeuvre, and the arrival, rounded for publishing."""
    rows = np.empty((len(edges) + 1, 10), np.float64)
    count, along_m, circle = 0, 0.0, -1
    for index in range(len(edges) + 1):
        edge = signed(edges[min(index, len(edges) - 1)])
        kind, modifier, fraction = _DEPART, 0, first_fraction
        if index == len(edges):
            kind, fraction = _ARRIVE, last_fraction
            along_m -= (1 - last_fraction) * streets.length_m[edge]
        elif index and circle >= 0:
            kind, fraction = _SILENT, 0.0
            leaves = streets.flags[edge] & ROUNDABOUT == 0
            rows[circle, EXIT] += leaves or _has_exit(streets, signed(edges[index - 1]))
            rows[circle, NAME], rows[circle, REF] = streets.name[edge] or streets.ref[edge], streets.ref[edge]
            circle = circle if streets.flags[edge] & ROUNDABOUT else -1
        elif index:
            kind, modifier = _recall(streets, signed(edges[index - 1]), edge)
            fraction, circle = 0.0, count if kind == _CIRCLE else -1
        if kind != _SILENT:
            row, count = rows[count], count + 1
            row[INDEX], row[TYPE], row[MODIFIER], row[EXIT] = index, kind, modifier, 0
            row[NAME], row[REF] = streets.name[edge] or streets.ref[edge], streets.ref[edge]
            row[LAT], row[LON] = _position(streets, edge, fraction)
            row[DISTANCE_M], row[DURATION_S] = along_m, times[index]
        along_m += (1 - fraction) * streets.length_m[edge]
    if circle >= 0:
        rows[circle, EXIT] = 0  # the drive ends on the roundabout
    for index in range(count):
        row, after = rows[index], rows[min(index + 1, count - 1)]
        row[LAT], row[LON] = np.rint(row[LAT] * 1e6) / 1e6, np.rint(row[LON] * 1e6) / 1e6
        for column in range(DISTANCE_M, DURATION_S + 1):
            row[column] = np.rint((after[column] - row[column]) * 10) / 10
    return rows[:count]


@inlined
def _recall(streets: Streets, left: int, entered: int) -> tuple[int, int]:
    """The type and modifier of a turn. Each is kept in one word with `left`, so threads can share them."""
    known = streets.judged[entered, left % _WAYS_IN]
    if known >> 8 != left + 1:
        kind, angle = _judge(streets, left, entered)
        known = (left + 1) << 8 | (kind - _SILENT) << 3 | _modifier(angle)
        streets.judged[entered, left % _WAYS_IN] = known
    return (known >> 3 & 31) + _SILENT, known & 7


@inner
def _modifier(angle: float) -> int:
    """The index in MODIFIERS. Right turns have positive angles."""
    size = abs(angle)
    sharpness = (size > _STRAIGHT_DEG) + (size > _SLIGHT_DEG) + (size > _SHARP_DEG) + (size > _U_TURN_DEG)
    return sharpness if angle > 0 else -sharpness % 8


@kernel(_nrt=False, forceinline=True)
def bearing_from(streets: Streets, edge: int, fraction: float, towards: float) -> float:
    """The direction in which the road runs from a place: ahead if `towards` is 1, behind if -1."""
    there = min(max(fraction + towards * _LOOK_M / max(streets.length_m[edge], 0.01), 0.0), 1.0)
    lat, lon = _position(streets, edge, fraction)
    to_lat, to_lon = _position(streets, edge, there)
    return math.degrees(math.atan2((to_lon - lon) * math.cos(math.radians(lat)), to_lat - lat)) % 360


@inlined
def _position(streets: Streets, edge: int, fraction: float) -> tuple[float, float]:
    return point_at(
        streets.lat, streets.lon, streets.first_slot, streets.point, streets.fraction, edge, fraction
    )


@inlined
def _judge(streets: Streets, left: int, entered: int) -> tuple[int, float]:
    """The manoeuvre from one edge to the next, and its angle."""
    if entered == streets.reverse[left]:
        return _CONTINUE, 180.0
    behind = bearing_from(streets, left, 1.0, -1.0)
    angle = (bearing_from(streets, entered, 0.0, 1.0) - behind) % 360 - 180
    if streets.flags[entered] & ROUNDABOUT:
        return (_SILENT if streets.flags[left] & ROUNDABOUT else _CIRCLE), angle
    is_same = (streets.name[left] == streets.name[entered]) or (0 < streets.ref[left] == streets.ref[entered])
    is_renamed = not is_same and streets.name[entered] + streets.ref[entered] > 0
    was_link, is_link = streets.flags[left] & LINK != 0, streets.flags[entered] & LINK != 0
    if was_link and not is_link and streets.road_class[entered] <= _TRUNK:
        return _MERGE, 0.0
    if abs(angle) <= _STRAIGHT_DEG and is_same and streets.name[left] and was_link == is_link:
        return _SILENT, angle
    rival, is_as_big = _straightest_rival(streets, left, entered, behind)
    side = math.copysign(
        max(abs(angle), _STRAIGHT_DEG + 1), angle if abs(angle) > _SLIGHT_DEG else angle - rival
    )
    if math.isinf(rival):
        return (_SILENT if not is_renamed else _NEW_NAME if abs(angle) <= _SLIGHT_DEG else _TURN), angle
    if is_link and not was_link and streets.road_class[entered] <= _TRUNK:
        return (_OFF_RAMP if streets.road_class[left] <= _TRUNK else _ON_RAMP), side
    if abs(angle) <= _SLIGHT_DEG and abs(rival) <= _SLIGHT_DEG and (is_as_big or abs(rival) < abs(angle)):
        return _FORK, side
    if abs(angle) <= _SLIGHT_DEG:
        return (_NEW_NAME if is_renamed else _SILENT), angle
    if abs(rival) > _SLIGHT_DEG and rival * angle < 0 and not (is_same and streets.name[left]):
        return _END_OF_ROAD, angle
    return (_CONTINUE if is_same and streets.name[left] else _TURN), angle


@inlined
def _straightest_rival(streets: Streets, left: int, entered: int, behind: float) -> tuple[float, bool]:
    """Of the other roads on offer: the least angle (infinite for none), and whether that road is as big."""
    rival, is_as_big, node = math.inf, False, streets.head[left]
    for other in range(signed(streets.first_out[node]), signed(streets.first_out[node + 1])):
        is_driveway = streets.road_class[other] == _SERVICE and streets.road_class[entered] < _SERVICE
        is_minor = streets.flags[other] & _MINOR > (streets.flags[left] | streets.flags[entered]) & _MINOR
        if other != entered and other != streets.reverse[left] and not (is_driveway or is_minor):
            angle = (bearing_from(streets, other, 0.0, 1.0) - behind) % 360 - 180
            if abs(angle) < abs(rival):
                is_ramp = streets.flags[other] & LINK > streets.flags[entered] & LINK
                rival, is_as_big = (
                    angle,
                    streets.road_class[other] <= streets.road_class[entered] and not is_ramp,
                )
    return rival, is_as_big


@inlined
def _has_exit(streets: Streets, edge: int) -> bool:
    node = streets.head[edge]
    exits = 0
    for other in range(streets.first_out[node], streets.first_out[node + 1]):
        exits += streets.flags[other] & (ROUNDABOUT | _MINOR) == 0
    return exits > 0
