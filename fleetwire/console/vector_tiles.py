"""Writes lines in the Mapbox Vector Tile format, version 2.

Tile libraries walk each point in Python, which takes seconds for a city. Here all lines that look alike
are one feature, encoded by array operations.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from graphstore.arrays import I64

EXTENT = 4096
_MOVE_TO_ONE, _LINE_TO, _LINESTRING = 9, 2, 2


class Lines(NamedTuple):
    """One feature."""

    properties: Mapping[str, int | str]  # no number is negative
    points: I64  # (n, 2), from 0 to EXTENT within the tile
    line_of_point: I64  # the points of one line are adjacent


def encode_tile(layer_name: str, features: Sequence[Lines]) -> bytes:
    keys = sorted({key for feature in features for key in feature.properties})
    distinct = dict.fromkeys(value for feature in features for value in feature.properties.values())
    values = {value: index for index, value in enumerate(distinct)}
    parts = [_number(15, 2), _nested(1, layer_name.encode()), _number(5, EXTENT)]
    parts += [_nested(3, key.encode()) for key in keys]
    parts += [_nested(4, _value(value)) for value in values]
    for properties, points, line_of_point in features:
        commands = _commands(points, line_of_point)
        if len(commands):
            tags = [i for key, value in properties.items() for i in (keys.index(key), values[value])]
            body = _nested(2, _varints(tags)) + _number(3, _LINESTRING) + _nested(4, _varints(commands))
            parts.append(_nested(2, body))
    return _nested(3, b"".join(parts))


def _commands(points: I64, line_of_point: I64) -> I64:
    """For each line: MoveTo, a step, LineTo with a count, and the other steps."""
    starts_line = np.diff(line_of_point, prepend=-1) != 0
    keep = starts_line | np.diff(points, axis=0, prepend=0).any(axis=1)  # a step must move
    points, starts_line = points[keep], starts_line[keep]
    keep = ~(starts_line & np.roll(starts_line, -1))  # a line needs two points
    points, starts = points[keep], np.flatnonzero(starts_line[keep])
    steps = np.diff(points, axis=0, prepend=0).ravel()
    line_to = (np.diff(starts, append=len(points)) - 1) << 3 | _LINE_TO
    positions = np.column_stack([2 * starts, 2 * starts + 2]).ravel()
    headers = np.column_stack([np.full_like(line_to, _MOVE_TO_ONE), line_to]).ravel()
    return np.insert((steps << 1) ^ (steps >> 63), positions, headers)


def _varints(numbers: Sequence[int] | I64) -> bytes:
    """Protocol Buffers' varints, for numbers below 2**35."""
    shifted = np.asarray(numbers, np.int64)[:, None] >> np.arange(0, 35, 7)
    used = shifted > 0
    used[:, 0] = True
    return bytes((shifted & 0x7F | (shifted > 0x7F) << 7)[used].astype(np.uint8))


def _value(value: int | str) -> bytes:
    return _nested(1, value.encode()) if isinstance(value, str) else _number(5, value)


def _number(field: int, value: int) -> bytes:
    return _varints([field << 3, value])


def _nested(field: int, payload: bytes) -> bytes:
    return _varints([field << 3 | 2, len(payload)]) + payload
