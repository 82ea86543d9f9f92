"""Online Viterbi decoding of a hidden Markov model whose states are places on directed edges.

After Newson and Krumm, "Hidden Markov Map Matching Through Noise and Sparseness". Fixes that lie close
together mostly repeat each other's noise, so the model takes a step only every few car lengths; in between,
a fix is projected on the best guess's edge.
"""

import math
from typing import Any

from graphstore.jit import kernel
from graphstore.matching.screening import MAX_SPEED_MPS, metres_from, remember, screen
from graphstore.matching.state import (
    GUESSES,
    JOINED_MIDWAY,
    JUMP,
    MATCHED,
    OFF_ROAD,
    WORK_MARKS,
    Records,
    Roads,
    Work,
)
from graphstore.matching.trails import finish, load, settle, time_path
from graphstore.matching.transitions import BEAM, link
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.model import NONE
from graphstore.network.nearby import DISTANCE_M, EAST, EDGE, FRACTION, NORTH, Layout, find_nearby

MAX_GAP_S = 180.0  # after a longer silence, the path in between is anyone's guess

_STEP_M, _STEP_S = 35.0, 10.0
_USUAL_SIGMA_M, _LEAST_SIGMA_M = 8.0, 5.0
_ON_ROAD_M = 50.0  # or three times the fix's accuracy
_HEADING_WEIGHT = 3.0
_HEADING_FROM_MPS = 1.5  # slower than this, a receiver's heading is noise
_SURE_MARGIN = 2.5
_MISSES_TOLERATED = 2  # dense fixes in a row to which no road leads


@kernel(_nrt=False)
def match_fixes(
    layout: Layout,
    roads: Roads,
    work: Work,
    tracks: Records,
    all_guesses: Records,
    trails: Records,
    fixes: Records,
    matches: Records,
    now: float,
) -> int:
    """Fill `matches` until `work.traversals` is nearly full. Returns the number of fixes done.

    A fix with no time ends its vehicle's track.
    """
    for index in range(len(fixes)):
        if work.emitted[0] > len(work.traversals) - 2 * WORK_MARKS:
            return index
        fix, match = fixes[index], matches[index]
        track, guesses = tracks[fix.slot], all_guesses[fix.slot]
        match.edge, match.status = NONE, screen(track, fix, now)
        if math.isnan(fix.time) or (match.status == MATCHED and fix.time - track.step.time > MAX_GAP_S):
            finish(track, guesses, trails[fix.slot], work, fix.slot)
        if match.status != MATCHED:
            continue
        sigma_m = max(fix.accuracy_m, _LEAST_SIGMA_M) if fix.accuracy_m > 0 else _USUAL_SIGMA_M
        moved_m = metres_from(track.step, fix)
        is_close = track.guesses and moved_m < _STEP_M and fix.time - track.step.time < _STEP_S
        if not (is_close and _project(layout, guesses[0].edge, fix, 2.5 * sigma_m, match)):
            _step(layout, roads, work, track, guesses, trails[fix.slot], fix, sigma_m, moved_m, match)
        if match.status == MATCHED:
            track.misses = 0
            match.sure = track.guesses == 1 or guesses[1].cost > _SURE_MARGIN
    return len(fixes)


@kernel(_nrt=False)
def _project(layout: Layout, edge: int, fix: Any, within_m: float, match: Any) -> bool:
    """Put the fix on this edge, unless it lies too far off or beyond the edge's end."""
    metres_east = METRES_PER_DEGREE * math.cos(math.radians(fix.lat))
    best_m2, fraction = within_m * within_m, 1.0
    x = y = 0.0
    for slot in range(layout.first_slot[edge], layout.first_slot[edge + 1]):
        last_x, last_y, point = x, y, layout.point[slot]
        x, y = (layout.lon[point] - fix.lon) * metres_east, (layout.lat[point] - fix.lat) * METRES_PER_DEGREE
        if slot > layout.first_slot[edge]:
            dx, dy = x - last_x, y - last_y
            share = min(max(-(last_x * dx + last_y * dy) / max(dx * dx + dy * dy, 1e-12), 0.0), 1.0)
            distance_m2 = (last_x + share * dx) ** 2 + (last_y + share * dy) ** 2
            if distance_m2 < best_m2:
                best_m2, fraction = (
                    distance_m2,
                    layout.fraction[slot - 1] * (1 - share) + layout.fraction[slot] * share,
                )
    if fraction < 1:
        match.edge, match.fraction, match.distance_m = edge, fraction, math.sqrt(best_m2)
    return fraction < 1


@kernel(_nrt=False)
def _step(
    layout: Layout,
    roads: Roads,
    work: Work,
    track: Any,
    guesses: Records,
    trail: Records,
    fix: Any,
    sigma_m: float,
    moved_m: float,
    match: Any,
) -> None:
    candidates = work.candidates[: _find_candidates(layout, roads, work, fix, sigma_m)]
    if not len(candidates):
        match.status = OFF_ROAD
        return
    elapsed_s, count = fix.time - track.step.time, 0
    if track.guesses:
        load(track, trail, work.marks)
        longest_m = min(MAX_SPEED_MPS * elapsed_s, 3 * moved_m + 12 * elapsed_s) + 6 * sigma_m
        scale_m, held = sigma_m + 0.05 * moved_m, guesses[: track.guesses]
        count = link(layout, roads, work, held, candidates, fix, track.marks, moved_m, longest_m, scale_m)
    best = _cheapest(candidates)
    if math.isinf(best.cost):
        if track.guesses and track.misses < _MISSES_TOLERATED and elapsed_s < 2 * _STEP_S:
            track.misses += 1
            match.status = JUMP
            return
        finish(track, guesses, trail, work, fix.slot)
        count = _start_afresh(work.marks, candidates)
        remember(track.step, fix)
        best = _cheapest(candidates)
    match.edge, match.fraction, match.distance_m = best.edge, best.fraction, best.distance_m
    _choose_guesses(track, guesses, work.marks, candidates, fix.time)
    settle(track, guesses, trail, work, count, fix.slot)
    remember(track.step, fix)
    track.stopped -= track.stopped > 0


@kernel(_nrt=False)
def _find_candidates(layout: Layout, roads: Roads, work: Work, fix: Any, sigma_m: float) -> int:
    """Both directions of the nearest roads, each with the cost of its distance and heading."""
    wanted = roads.for_bikes if fix.bike else roads.for_motors
    found = find_nearby(layout, wanted, fix.lat, fix.lon, 4 * min(sigma_m, _USUAL_SIGMA_M), work.hits)
    if not found or sigma_m > _USUAL_SIGMA_M or work.hits[0, DISTANCE_M] > 2.5 * sigma_m:
        found = find_nearby(layout, wanted, fix.lat, fix.lon, max(_ON_ROAD_M, 3 * sigma_m), work.hits)
    has_heading = fix.heading_deg >= 0 and not fix.speed_mps < _HEADING_FROM_MPS
    heading = math.radians(fix.heading_deg) if has_heading else 0.0
    east, north = math.sin(heading), math.cos(heading)
    count = 0
    for row in range(found):
        edge, fraction = int(work.hits[row, EDGE]), work.hits[row, FRACTION]
        agreement = work.hits[row, EAST] * east + work.hits[row, NORTH] * north
        sigmas = work.hits[row, DISTANCE_M] / sigma_m
        fit = sigmas * sigmas / 2 if sigmas < 3 else 3 * sigmas - 4.5  # outliers are commoner than Gauss says
        for _ in range(1 if layout.reverse[edge] == NONE else 2):
            candidate = work.candidates[count]
            candidate.edge, candidate.fraction, candidate.distance_m = (
                edge,
                fraction,
                work.hits[row, DISTANCE_M],
            )
            candidate.fit, candidate.cost = fit + has_heading * _HEADING_WEIGHT * (1 - agreement), math.inf
            edge, fraction, agreement, count = (
                int(layout.reverse[edge]),
                1 - fraction,
                -agreement,
                count + wanted[edge],
            )
    return count


@kernel(_nrt=False)
def _start_afresh(marks: Records, candidates: Records) -> int:
    for index in range(len(candidates)):
        mark, candidate = marks[index], candidates[index]
        mark.edge, mark.parent, mark.flags, mark.free_s = candidate.edge, -1, JOINED_MIDWAY, 0
        candidate.cost, candidate.mark, candidate.free_s = candidate.fit, index, 0
    return len(candidates)


@kernel(_nrt=False)
def _choose_guesses(track: Any, guesses: Records, marks: Records, candidates: Records, time: float) -> None:
    """The cheapest candidates become the guesses, the best first and at cost 0."""
    first = _cheapest(candidates)
    lowest, track.guesses = first.cost, 0
    while track.guesses < GUESSES:
        candidate = _cheapest(candidates)
        if candidate.cost > lowest + BEAM:
            break
        guess = guesses[track.guesses]
        guess.edge, guess.fraction, guess.mark = candidate.edge, candidate.fraction, candidate.mark
        guess.cost, candidate.cost = candidate.cost - lowest, math.inf
        time_path(track, marks, candidate, time)
        track.guesses += 1
    time_path(track, marks, first, time)  # where paths share new edges, the best one's times hold


@kernel(_nrt=False)
def _cheapest(candidates: Records) -> Any:
    best = 0
    for index in range(1, len(candidates)):
        if candidates[index].cost < candidates[best].cost:
            best = index
    return candidates[best]
