"""From the default solver's instance to the baseline's arrays, and from a chromosome to routes."""

from itertools import islice
from math import inf

import numpy as np

from graphstore.arrays import F64, I32
from schemas.errors import InputError
from workers.vrp.baseline.fitness import PASSED_OVER, GaModel, GaScratch, fitness
from workers.vrp.search.instance import OPEN, UNREACHABLE, Instance, Traffic
from workers.vrp.search.solution import RouteNode, SolvedRoute

_STATIC = Traffic(np.zeros(0), np.zeros((1, 1, 1), np.int32), np.ones((1, 1), np.float32))


def _refuse_beyond_the_paper(instance: Instance) -> None:
    fleet, windows = instance.vehicles, instance.windows
    features = {
        "collections or pickups": instance.pickup is not None or instance.shipments is not None,
        "release times": instance.release is not None,
        "several windows for one order": windows is not None and windows.shape[1] > 1,
        "priorities or optional orders": instance.prize is not None,
        "a change_cost": instance.move_cost is not None,
        "breaks or rests": any(kind.breaks or kind.rest for kind in fleet),
        "set-up times": instance.setup is not None,
        "service times or costs by vehicle": any(kind.service_kind or kind.service_cost for kind in fleet),
        "a longest time on board": instance.max_ride is not None,
        "vehicles under way": any(not kind.loads_at_start or kind.initial_load for kind in fleet),
        "routes that do not begin and end at their depot": any(
            kind.start == OPEN or {kind.end, *kind.reload_at} != {kind.start} for kind in fleet
        ),
        "limits on driving, distance or stops": any(
            min(kind.max_driving, kind.max_distance) < inf or kind.max_stops is not None for kind in fleet
        ),
    }
    if used := [name for name, present in features.items() if present]:
        raise InputError(f"the method paper-ga does not plan for {', '.join(used)}; use the default method")


def build_model(instance: Instance) -> GaModel:
    """Raises InputError for what the paper's algorithm cannot express."""
    _refuse_beyond_the_paper(instance)
    fleet, stops, traffic = instance.vehicles, instance.stop_count, instance.traffic or _STATIC
    kinds = [index for index, kind in enumerate(fleet) for _ in range(kind.count)]
    trips = [
        1 if not kind.reload_at else stops if kind.max_reloads is None else kind.max_reloads + 1
        for kind in fleet
    ]
    turns = (
        vehicle for trip in range(max(trips)) for vehicle, kind in enumerate(kinds) if trip < trips[kind]
    )
    windows = np.tile([0.0, inf], (stops, 1)) if instance.windows is None else instance.windows[:, 0]

    def column(name: str) -> F64:
        return np.array([getattr(kind, name) for kind in fleet], np.float64)

    far, slow = (
        float(t.max(where=t < UNREACHABLE, initial=0)) for t in (instance.distance, instance.duration)
    )
    detour = column("distance_cost") * far + (column("driving_cost") + column("duration_cost")) * slow
    return GaModel(
        distance=instance.distance,
        duration=instance.duration,
        changes=traffic.changes,
        profile=traffic.profile,
        pace=traffic.pace,
        location=instance.location,
        demand=instance.delivery,
        service=np.zeros(stops) if instance.service is None else instance.service[0],
        ready=windows[:, 0].copy(),
        due=windows[:, 1].copy(),
        allowed=np.ones((stops, len(fleet)), np.bool_) if instance.allowed is None else instance.allowed,
        turn_vehicle=np.array(list(islice(turns, stops)), np.int32),
        kind=np.array(kinds, np.int32),
        depot=column("start").astype(np.int32),
        layer=column("matrix").astype(np.int32),
        capacity=column("capacity"),
        start=column("earliest_start"),
        end=np.minimum(column("latest_end"), column("earliest_start") + column("max_duration")).clip(
            max=UNREACHABLE / 2
        ),
        reload=column("reload_duration"),
        fixed_cost=column("fixed_cost"),
        distance_cost=column("distance_cost"),
        driving_cost=column("driving_cost"),
        duration_cost=column("duration_cost"),
        penalty=float(20 * (1 + detour + column("fixed_cost")).max()),
    )


def scratch_for(model: GaModel) -> GaScratch:
    return GaScratch(
        np.zeros(model.demand.shape[1]), np.zeros(len(model.kind)), np.zeros_like(model.location)
    )


def decode(model: GaModel, tour: I32) -> tuple[SolvedRoute, ...]:
    """Each vehicle leaves as its shift begins, as in the paper."""
    scratch = scratch_for(model)
    fitness(model, scratch, tour)
    steps: dict[int, list[RouteNode]] = {}
    last_turn = PASSED_OVER
    for stop, turn in zip(tour.tolist(), scratch.turn.tolist(), strict=True):
        if turn == PASSED_OVER:
            continue
        vehicle = int(model.turn_vehicle[turn])
        if turn != last_turn and vehicle in steps:
            steps[vehicle].append(RouteNode("reload", int(model.depot[model.kind[vehicle]])))
        steps.setdefault(vehicle, []).append(RouteNode("stop", stop))
        last_turn = turn
    kinds = model.kind.tolist()
    return tuple(
        SolvedRoute(kinds[vehicle], tuple(own), float(model.start[kinds[vehicle]]))
        for vehicle, own in steps.items()
    )
