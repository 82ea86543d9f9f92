"""Keeps the edges behind each guess, and emits those that all guesses have come to agree on."""

from typing import Any

from graphstore.jit import kernel
from graphstore.matching.state import (
    JOINED_MIDWAY,
    KEPT_MARKS,
    STOPPED,
    TURNED_BACK,
    Records,
    Work,
)


@kernel(_nrt=False)
def load(track: Any, trail: Records, marks: Records) -> None:
    for index in range(track.marks):
        mark, kept = marks[index], trail[index]
        mark.entry_time, mark.edge, mark.parent, mark.flags = (
            kept.entry_time,
            kept.edge,
            kept.parent,
            kept.flags,
        )


@kernel(_nrt=False)
def time_path(track: Any, marks: Records, candidate: Any, time: float) -> None:
    """Spread the time since the last step over the path's new edges, in proportion to free flow."""
    index = candidate.mark
    while index >= 0:
        mark = marks[index]
        if track.stopped:
            mark.flags |= STOPPED
        if index < track.marks:
            break
        share = min(max(mark.free_s / max(candidate.free_s, 1e-6), 0.0), 1.0)
        mark.entry_time = track.step.time + share * (time - track.step.time)
        index = mark.parent


@kernel(_nrt=False)
def settle(track: Any, guesses: Records, trail: Records, work: Work, count: int, slot: int) -> None:
    """Emit the edges that lie behind every guess, and store the marks that are still open."""
    marks = work.marks
    while _count_holders(guesses, track.guesses, marks, count) >= KEPT_MARKS:
        track.guesses -= 1
    root = -1
    for index in range(count):
        if marks[index].holders == track.guesses:
            if root >= 0:
                emit(work, slot, marks[root], marks[index].entry_time, marks[index].flags & TURNED_BACK != 0)
                marks[root].holders = 0
            root = index
    kept = 0
    for index in range(count):
        mark = marks[index]
        if mark.holders:
            new = trail[kept]
            new.entry_time, new.edge, new.flags = mark.entry_time, mark.edge, mark.flags
            new.parent = marks[mark.parent].holders - 1 if mark.parent >= 0 else -1
            kept += 1
            mark.holders = kept  # from here on, its place in the trail plus one
    for rank in range(track.guesses):
        guesses[rank].mark = marks[guesses[rank].mark].holders - 1
    track.marks = kept


@kernel(_nrt=False)
def finish(track: Any, guesses: Records, trail: Records, work: Work, slot: int) -> None:
    """Emit the best guess's whole trail, and forget all guesses."""
    if track.guesses:
        load(track, trail, work.marks)
        last = work.marks[guesses[0].mark]
        track.guesses = 1
        settle(track, guesses, trail, work, track.marks, slot)
        emit(work, slot, last, track.step.time, bool(track.guesses))
    track.guesses = track.marks = 0


@kernel(_nrt=False)
def emit(work: Work, slot: int, mark: Any, exit_time: float, cut_short: bool) -> None:
    traversal = work.traversals[work.emitted[0]]
    traversal.slot, traversal.edge, traversal.entry_time = slot, mark.edge, mark.entry_time
    traversal.duration_s = max(exit_time - mark.entry_time, 0.0)
    traversal.stopped = mark.flags & STOPPED != 0
    traversal.partial = cut_short or mark.flags & (JOINED_MIDWAY | TURNED_BACK) != 0
    work.emitted[0] += 1


@kernel(_nrt=False)
def _count_holders(guesses: Records, guess_count: int, marks: Records, count: int) -> int:
    """Count the guesses that lie beyond each mark. Returns how many marks are held by some but not all."""
    for index in range(count):
        marks[index].holders = 0
    disputed = 0
    for rank in range(guess_count):
        index = guesses[rank].mark
        while index >= 0:
            marks[index].holders += 1
            disputed += (marks[index].holders == 1) - (marks[index].holders == guess_count)
            index = marks[index].parent
    return disputed
