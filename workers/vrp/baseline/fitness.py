"""The paper's estimation algorithm: orders are loaded in the chromosome's order, vehicle after vehicle.

Vehicles come in one fixed order, and after the last the first comes again for its next trip. The paper cuts
by capacity alone; here a window, a shift's end or a skill cuts too. An order that fits neither the vehicle
being loaded nor the next is passed over, at a price.
"""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F32, F64, I32, Bools
from graphstore.jit import kernel

PASSED_OVER = -1


class GaModel(NamedTuple):
    """A *turn* is one trip of one vehicle."""

    distance: F32  # (layers, locations, locations)
    duration: F32
    changes: F64  # empty without traffic
    profile: I32
    pace: F32
    location: I32  # per stop
    demand: F64  # (stops, dimensions)
    service: F64
    ready: F64
    due: F64
    allowed: Bools  # (stops, types)
    turn_vehicle: I32
    kind: I32  # per vehicle: its type
    depot: I32  # per type, like all below
    layer: I32
    capacity: F64  # (types, dimensions)
    start: F64
    end: F64
    reload: F64
    fixed_cost: F64
    distance_cost: F64
    driving_cost: F64
    duration_cost: F64
    penalty: float  # for each order passed over


class GaScratch(NamedTuple):
    load: F64  # per dimension
    back_at: F64  # per vehicle: when its last trip ended, or -1
    turn: I32  # per position of the chromosome: the turn that serves it, or PASSED_OVER


@kernel(inline="always")
def _drive(model: GaModel, layer: int, origin: int, goal: int, leave: float) -> float:
    duration = np.float64(model.duration[layer, origin, goal])
    if len(model.changes) == 0:
        return float(duration)
    profile, period, now = model.profile[layer, origin, goal], 0, leave
    while period < len(model.changes) and model.changes[period] <= leave:
        period += 1
    while (
        period < len(model.changes) and now + duration * model.pace[profile, period] > model.changes[period]
    ):
        duration -= (model.changes[period] - now) / model.pace[profile, period]
        now = model.changes[period]
        period += 1
    return float(now + duration * model.pace[profile, period] - leave)


@kernel(inline="always")
def _arc_cost(model: GaModel, kind: int, origin: int, goal: int, driving: float, elapsed: float) -> float:
    length = model.distance_cost[kind] * model.distance[model.layer[kind], origin, goal]
    return float(length + model.driving_cost[kind] * driving + model.duration_cost[kind] * elapsed)


@kernel(_nrt=False)
def fitness(model: GaModel, scratch: GaScratch, tour: I32) -> float:
    """The cost of a chromosome. `scratch.turn` is left holding its cuts."""
    for vehicle in range(len(scratch.back_at)):
        scratch.back_at[vehicle] = -1.0
    turn, here, now, cost, way_home = -1, 0, 0.0, 0.0, 0.0
    for position in range(len(tour)):
        stop = tour[position]
        there = model.location[stop]
        scratch.turn[position] = PASSED_OVER
        for trial in range(max(turn, 0), min(turn + 2, len(model.turn_vehicle))):
            vehicle, fresh = model.turn_vehicle[trial], trial != turn
            kind, back_at = model.kind[vehicle], scratch.back_at[vehicle]
            fits = model.allowed[stop, kind]
            for d in range(len(scratch.load)):
                fits &= model.demand[stop, d] + (0.0 if fresh else scratch.load[d]) <= model.capacity[kind, d]
            if not fits:
                continue
            origin = model.depot[kind] if fresh else here
            since = now if not fresh else model.start[kind] if back_at < 0 else back_at
            leave = since + (model.reload[kind] if fresh and back_at >= 0 else 0.0)
            driving = _drive(model, model.layer[kind], origin, there, leave)
            done = max(leave + driving, model.ready[stop]) + model.service[stop]
            home = _drive(model, model.layer[kind], there, model.depot[kind], done)
            if leave + driving > model.due[stop] or done + home > model.end[kind]:
                continue
            if fresh:
                cost += way_home + (model.fixed_cost[kind] if back_at < 0 else 0.0)
            cost += _arc_cost(model, kind, origin, there, driving, done - since)
            way_home = _arc_cost(model, kind, there, model.depot[kind], home, home)
            for d in range(len(scratch.load)):
                scratch.load[d] = model.demand[stop, d] + (0.0 if fresh else scratch.load[d])
            turn, here, now = trial, there, done
            scratch.back_at[vehicle], scratch.turn[position] = done + home, trial
            break
        if scratch.turn[position] == PASSED_OVER:
            cost += model.penalty
    return cost + way_home
