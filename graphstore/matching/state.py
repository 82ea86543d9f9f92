"""The matcher's records. A vehicle has one track, a few guesses at where it is, and their trails.

The trails form a tree: guesses share the edges that they agree on. A mark's parent always comes before it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64, I32, U8, U32, Bools

Records = NDArray[Any]

# What became of a fix. Only the first two move the vehicle.
MATCHED, OFF_ROAD, LATE, FUTURE, INVALID, JUMP = range(6)

GUESSES = 6
KEPT_MARKS = 40  # for each vehicle; beyond that the weaker guesses are given up
WORK_MARKS = 4_096  # for the search between two fixes
NEARBY_ROADS = 6

# Bits of a mark's `flags`.
STOPPED = 1
JOINED_MIDWAY = 2
TURNED_BACK = 4


def _record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


FIX = _record(
    slot="i8",
    time="f8",
    lat="f8",
    lon="f8",
    speed_mps="f4",
    heading_deg="f4",
    accuracy_m="f4",
    serving="?",
    bike="?",
)
MATCH = _record(fraction="f8", edge="u4", distance_m="f4", status="u1", sure="?")
TRAVERSAL = _record(entry_time="f8", slot="u4", edge="u4", duration_s="f4", stopped="?", partial="?")

_SIGHTING = _record(time="f8", lat="f8", lon="f8")
TRACK = np.dtype(
    [
        ("last", _SIGHTING),  # the last fix accepted
        ("step", _SIGHTING),  # the last one that the guesses took in
        ("rest", _SIGHTING),  # the first one at about this spot
        ("doubt", _SIGHTING),  # the last one refused as a jump
        *((name, "i8") for name in ("guesses", "marks")),  # how many are in use
        *((name, "i1") for name in ("doubts", "misses", "stopped")),
    ],
    align=True,
)
GUESS = _record(fraction="f4", cost="f4", edge="u4", mark="i4")  # cost: negative log-likelihood
MARK = _record(entry_time="f8", edge="u4", parent="i2", flags="u1")

# A mark during a step. The three sums run from the guess where its path began to the start of its edge.
WORK_MARK = _record(
    entry_time="f8", cost_m="f4", length_m="f4", free_s="f4", edge="u4", parent="i4", holders="i4", flags="u1"
)
CANDIDATE = _record(fraction="f4", fit="f4", cost="f4", distance_m="f4", free_s="f4", edge="u4", mark="i4")


class Roads(NamedTuple):
    """What the matcher reads of a network, beside its `Layout`."""

    first_out: U32
    head: U32
    length_m: F64
    duration_s: F64
    road_class: U8
    for_motors: Bools
    for_bikes: Bools


class Work(NamedTuple):
    """Scratch space, shared by all vehicles."""

    hits: F64
    candidates: Records
    marks: Records
    heap: U32  # of marks
    keys: F64
    settled: Bools  # per edge; all false between steps
    traversals: Records
    emitted: I32  # one number: how many of `traversals` are filled


def new_work(edge_count: int, hit_columns: int) -> Work:
    return Work(
        hits=np.zeros((NEARBY_ROADS, hit_columns)),
        candidates=np.zeros(2 * NEARBY_ROADS, CANDIDATE),
        marks=np.zeros(WORK_MARKS, WORK_MARK),
        heap=np.zeros(WORK_MARKS, np.uint32),
        keys=np.zeros(WORK_MARKS),
        settled=np.zeros(edge_count, np.bool_),
        traversals=np.zeros(4 * WORK_MARKS, TRAVERSAL),
        emitted=np.zeros(1, np.int32),
    )
