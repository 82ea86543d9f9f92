"""Builds the spatial hash."""

import math

import numpy as np

from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.model import ROW_STRIDE, Edges, Grid, Points, Shapes
from graphstore.network.ranges import firsts, spread

_MIN_CELL_M = 100.0


def empty_grid() -> Grid:
    return Grid(np.ones(2), np.zeros(2, np.uint32), np.zeros(0, np.uint32), np.zeros(0, np.uint32))


def build_grid(points: Points, edges: Edges, shapes: Shapes) -> Grid:
    """List each piece of road in every cell that it touches."""
    listed = np.flatnonzero(np.arange(len(edges.tail)) < edges.reverse)
    owner, position = spread(np.diff(shapes.first_slot)[listed] - 1)
    edge = listed[owner]
    slot = shapes.first_slot[edge] + position
    start, end = shapes.point[slot], shapes.point[slot + 1]
    lat, lon = points.lat[start], points.lon[start]
    north, east = points.lat[end] - lat, points.lon[end] - lon

    # Cells grow with the pieces, so that a network of long straight roads needs no more entries a piece.
    squeeze = max(round(math.cos(math.radians(float(lat.mean()))), 2), 0.1)
    mean_piece_m = float(np.hypot(north, east * squeeze).mean()) * METRES_PER_DEGREE
    height = max(_MIN_CELL_M, round(mean_piece_m, -1)) / METRES_PER_DEGREE
    width = height / squeeze

    # Cut into parts no larger than a cell: each then touches only the cells of its box's corners.
    parts = np.floor(np.maximum(np.abs(north) / height, np.abs(east) / width)).astype(np.int64) + 1
    piece, part = spread(parts)
    shares = [part / parts[piece], (part + 1) / parts[piece]]
    rows = [np.floor((lat[piece] + north[piece] * share) / height).astype(np.int64) for share in shares]
    columns = [np.floor((lon[piece] + east[piece] * share) / width).astype(np.int64) for share in shares]
    buckets = 1 << (2 * len(piece)).bit_length()
    keys = np.concatenate(
        [((row * ROW_STRIDE + column) & (buckets - 1)) << 32 | piece for row in rows for column in columns]
    )
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) != 0]
    entries = keys & 0xFFFF_FFFF
    return Grid(
        cell_deg=np.array([height, width]),
        first_entry=firsts(np.bincount(keys >> 32, minlength=buckets)),
        edge=edge[entries].astype(np.uint32),
        slot=slot[entries].astype(np.uint32),
    )
