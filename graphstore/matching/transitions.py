"""The cheapest way from a vehicle's guesses to each candidate for its new fix.

One A* search starts from all guesses at once, each with its cost so far, and heads for the fix. It ignores
turn bans and access rules, as drivers sometimes do.
"""

import math
from typing import Any

from graphstore.arrays import Bools
from graphstore.heap import pop, push
from graphstore.jit import kernel, signed
from graphstore.matching.state import TURNED_BACK, WORK_MARKS, Records, Roads, Work
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.model import NONE, ROAD_CLASSES
from graphstore.network.nearby import Layout

BEAM = 10.0  # a guess this much costlier than the best is dropped

_U_TURN = 7.5
_MINOR = ROAD_CLASSES.index("residential")
_MINOR_ROAD_EXTRA = 0.1  # of its length: between sparse fixes, the main road is the likelier one
_SLACK_M = 30.0  # a candidate may lie this much nearer than its fix


@kernel(_nrt=False)
def link(
    layout: Layout,
    roads: Roads,
    work: Work,
    guesses: Records,
    candidates: Records,
    fix: Any,
    marks: int,
    moved_m: float,
    longest_m: float,
    scale_m: float,
) -> int:
    """Set each candidate's `cost` and `mark`, adding to the first `marks` of `work.marks`; count those.

    As in Newson and Krumm, a path costs its difference from the straight line, divided by `scale_m`.
    """
    metres_east = METRES_PER_DEGREE * math.cos(math.radians(fix.lat))
    wanted = roads.for_bikes if fix.bike else roads.for_motors
    starts, waiting = _start(layout, roads, wanted, work, guesses, marks, scale_m)
    best, count = math.inf, starts
    while waiting and work.keys[0] - moved_m - _SLACK_M < (best + BEAM) * scale_m:
        index = signed(work.heap[0])
        waiting, mark = pop(work.keys, work.heap, waiting), work.marks[index]
        if index >= starts:  # a start does not settle its edge: others may enter that from behind
            if work.settled[mark.edge]:
                continue
            work.settled[mark.edge] = True
        best = min(best, _offer(roads, candidates, mark, index, moved_m, longest_m, scale_m))
        node, length_m = roads.head[mark.edge], roads.length_m[mark.edge]
        east = (layout.lon[node] - fix.lon) * metres_east
        north = (layout.lat[node] - fix.lat) * METRES_PER_DEGREE
        ahead_m = math.sqrt(east * east + north * north)
        if mark.length_m + length_m + ahead_m > longest_m + _SLACK_M:
            continue
        is_minor = index >= starts and roads.road_class[mark.edge] >= _MINOR
        cost_m = mark.cost_m + length_m * (1 + _MINOR_ROAD_EXTRA * is_minor)
        for edge in range(roads.first_out[node], roads.first_out[node + 1]):
            if count < WORK_MARKS and wanted[edge] and not work.settled[edge]:
                new, turns_back = work.marks[count], edge == layout.reverse[mark.edge]
                new.edge, new.parent, new.flags = edge, index, TURNED_BACK * turns_back
                new.length_m, new.free_s = mark.length_m + length_m, mark.free_s + roads.duration_s[mark.edge]
                new.cost_m = cost_m + _U_TURN * scale_m * turns_back
                waiting, count = push(work.keys, work.heap, waiting, new.cost_m + ahead_m, count), count + 1
    for index in range(starts, count):
        work.settled[work.marks[index].edge] = False
    return count


@kernel(_nrt=False)
def _start(
    layout: Layout, roads: Roads, wanted: Bools, work: Work, guesses: Records, count: int, scale_m: float
) -> tuple[int, int]:
    """Queue each guess, and a turn on the spot from it. Returns the number of marks and the heap's size."""
    waiting = signed(0)
    for guess in guesses:
        mark, edge = work.marks[guess.mark], guess.edge
        mark.length_m = -guess.fraction * roads.length_m[edge]
        mark.free_s = -guess.fraction * roads.duration_s[edge]
        mark.cost_m = guess.cost * scale_m + mark.length_m
        waiting = push(work.keys, work.heap, waiting, -math.inf, signed(guess.mark))
        if layout.reverse[edge] != NONE and wanted[layout.reverse[edge]]:
            back = work.marks[count]
            back.edge, back.parent, back.flags = layout.reverse[edge], guess.mark, TURNED_BACK
            back.length_m = (guess.fraction - 1) * roads.length_m[back.edge]
            back.free_s = (guess.fraction - 1) * roads.duration_s[back.edge]
            back.cost_m = (guess.cost + _U_TURN) * scale_m + back.length_m
            waiting, count = push(work.keys, work.heap, waiting, -math.inf, count), count + 1
    return count, waiting


@kernel(_nrt=False)
def _offer(
    roads: Roads, candidates: Records, mark: Any, index: int, moved_m: float, longest_m: float, scale_m: float
) -> float:
    """Let the candidate on the mark's edge take that path if it is its cheapest. Returns its cost."""
    for candidate in candidates:
        if candidate.edge == mark.edge:
            length_m = mark.length_m + candidate.fraction * roads.length_m[mark.edge]
            cost = (mark.cost_m - mark.length_m + abs(length_m - moved_m)) / scale_m + candidate.fit
            if length_m <= longest_m and cost < candidate.cost:
                candidate.cost, candidate.mark = cost, index
                candidate.free_s = mark.free_s + candidate.fraction * roads.duration_s[mark.edge]
            return float(candidate.cost)
    return math.inf
