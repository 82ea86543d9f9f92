"""Matches batches of fixes from many vehicles to the roads, as they arrive."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from graphstore.arrays import F32, F64, I64, U8, U32, Bools
from graphstore.matching.state import (
    FIX,
    GUESS,
    GUESSES,
    KEPT_MARKS,
    MARK,
    MATCH,
    TRACK,
    Records,
    Roads,
    new_work,
)
from graphstore.matching.viterbi import match_fixes
from graphstore.network.model import Network
from graphstore.network.nearby import HIT_COLUMNS, bike_edges, every_edge, layout_of


class Fixes(NamedTuple):
    """Columns of equal length, in order of arrival. NaN or None is unknown; one value stands for all."""

    slot: ArrayLike  # the vehicle: a small number that the caller gives out, from 0
    time: ArrayLike
    lat: ArrayLike
    lon: ArrayLike
    speed_mps: ArrayLike = np.nan
    heading_deg: ArrayLike = np.nan
    accuracy_m: ArrayLike = np.nan
    serving: ArrayLike = False  # the vehicle is known to be at a stop
    bike: ArrayLike = False


class Matches(NamedTuple):
    """Per fix: the best guess at that moment. Only `status` means anything unless that is MATCHED."""

    status: U8  # MATCHED, OFF_ROAD, LATE, FUTURE, INVALID or JUMP, from `state`
    edge: U32
    fraction: F64
    distance_m: F32  # from the fix to that place
    sure: Bools  # no other edge or direction comes close


class Traversals(NamedTuple):
    """Edges that vehicles have left behind for certain, each vehicle's in driving order."""

    slot: U32
    edge: U32
    entry_time: F64
    duration_s: F32
    stopped: Bools  # the vehicle parked or served a stop there
    partial: Bools  # it was seen on only part of the edge, or turned round

    def at(self, rows: Bools | I64 | slice) -> "Traversals":
        return Traversals._make(getattr(self, name)[rows] for name in self._fields)

    def joined(self, later: "Traversals") -> "Traversals":
        return Traversals._make(np.append(getattr(self, name), getattr(later, name)) for name in self._fields)


class Matcher:
    """Holds under a kilobyte for each slot up to the highest used. For one thread at a time.

    On a network without coordinates, every fix is off the road.
    """

    def __init__(self, network: Network) -> None:
        edges, users = network.edges, (every_edge(network), bike_edges(network))
        self._layout = layout_of(network)
        self._roads = Roads(
            edges.first_out, edges.head, edges.length_m, edges.duration_s, edges.road_class, *users
        )
        self._work = new_work(network.edge_count, HIT_COLUMNS)
        self._state = [np.zeros(0, TRACK), np.zeros((0, GUESSES), GUESS), np.zeros((0, KEPT_MARKS), MARK)]

    def match(self, fixes: Fixes, now: float) -> tuple[Matches, Traversals]:
        """Take in a batch. `now` serves only to refuse fixes from the future."""
        records = np.empty(np.size(fixes.time), FIX)
        for name, column in zip(fixes._fields, fixes, strict=True):
            records[name] = column
        matches, traversals = self._run(records, float(now))
        return Matches(*(matches[name] for name in Matches._fields)), traversals

    def release(self, slots: ArrayLike) -> Traversals:
        """Forget these vehicles, so that others can take their slots. Returns the rest of their paths."""
        records = np.zeros(np.size(slots), FIX)
        records["slot"], records["time"] = slots, np.nan
        _, traversals = self._run(records, 0.0)
        self._state[0][records["slot"]] = np.zeros(1, TRACK)
        return traversals

    def _run(self, fixes: Records, now: float) -> tuple[Records, Traversals]:
        if len(fixes) and fixes["slot"].min() < 0:
            raise ValueError("slots start at 0")
        self._grow(int(fixes["slot"].max(initial=0)) + 1)
        work, (tracks, guesses, trails) = self._work, self._state
        matches = np.zeros(len(fixes), MATCH)
        parts: list[Records] = []
        done = 0
        while done < len(fixes) or not parts:
            work.emitted[0] = 0
            done += match_fixes(
                self._layout, self._roads, work, tracks, guesses, trails, fixes[done:], matches[done:], now
            )
            parts.append(work.traversals[: work.emitted[0]].copy())
        found = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return matches, Traversals(*(found[name].copy() for name in Traversals._fields))

    def _grow(self, slots: int) -> None:
        if slots > len(self._state[0]):
            for index, old in enumerate(self._state):
                self._state[index] = np.zeros((slots + slots // 2, *old.shape[1:]), old.dtype)
                self._state[index][: len(old)] = old
