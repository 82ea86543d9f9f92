"""Turns an Instance into the arrays of `layout`."""

from math import ceil, inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F32, F64, I32
from workers.vrp.search.instance import OPEN, UNREACHABLE, Instance, VehicleType
from workers.vrp.search.model import layout
from workers.vrp.search.model.layout import NONE, NOWHERE, Problem, Records, Rules, State

_NEIGHBOURS = 100
_LOAD_TOLERANCE = 1e-9
_ROWS_AT_ONCE = 256


def pack(instance: Instance) -> tuple[Problem, Rules | None]:
    plain = is_plain(instance)
    amounts = instance.delivery + _filled(instance.pickup, instance.delivery.shape, 0.0)
    unit = np.where(amounts.any(axis=0), amounts.mean(axis=0), 1.0)
    stops = np.zeros(instance.stop_count, layout.STOP)
    stops["demand"] = (amounts / unit).sum(axis=1)
    stops["leader"], stops["partner"] = np.arange(len(stops)), NONE
    stops["prize"] = _prizes(instance)
    if instance.shipments is not None:
        first, second = instance.shipments.T
        stops["partner"][first], stops["partner"][second], stops["leader"][second] = second, first, first
        stops["prize"][first] += stops["prize"][second]
        stops["prize"][second] = 0.0
    distance = _matrix(instance.distance)
    problem = Problem(
        stops=stops,
        vehicles=_vehicles(instance, unit, plain),
        distance=distance,
        inbound=_transposed(distance[0]) if plain else distance[0],
        neighbours=_neighbours(instance),
        sort_keys=_sort_keys(instance, stops),
        reversible=instance.windows is None and instance.shipments is None,
    )
    return problem, None if plain else _rules(instance, stops, unit)


def empty_state(instance: Instance, problem: Problem, rules: Rules | None) -> State:
    """Every vehicle unused and every stop unassigned."""
    stops, vehicles = instance.stop_count, problem.vehicles
    routes = np.zeros(vehicles["end_route"][-1], layout.ROUTE)
    routes["vehicle"] = np.repeat(np.arange(len(vehicles)), vehicles["end_route"] - vehicles["first_route"])
    routes["start"] = stops + 2 * np.arange(len(routes))
    routes["end"] = routes["start"] + 1
    visits = np.zeros(stops + 2 * len(routes) + stops * vehicles["max_reloads"].any(), layout.VISIT)
    visits["route"] = NONE
    visits["location"][:stops] = instance.location
    for side in ("start", "end"):
        places = np.array([getattr(vehicle, side) for vehicle in instance.vehicles])
        visits["location"][routes[side]] = np.where(places == OPEN, NOWHERE, places)[routes["vehicle"]]
        visits["route"][routes[side]] = np.arange(len(routes))
    visits["next"][routes["start"]], visits["previous"][routes["end"]] = routes["end"], routes["start"]
    nodes = 0 if rules is None else len(visits)
    times = np.zeros((nodes + 1, vehicles["break_count"].max() + 1), layout.TIME)
    loads = np.zeros((nodes, instance.delivery.shape[1]), layout.LOAD)
    return State(visits, routes, np.zeros(nodes, layout.MARK), times, loads)


def is_plain(instance: Instance) -> bool:
    """One capacity, closed routes and a cost by distance; depots, sizes and prices may differ."""

    def is_simple(vehicle: VehicleType) -> bool:
        limits = (vehicle.latest_end, vehicle.max_duration, vehicle.max_driving, vehicle.max_distance)
        extras = (vehicle.driving_cost, vehicle.duration_cost, vehicle.breaks, vehicle.reload_at)
        return (
            min(limits) == inf
            and not any((*extras, *vehicle.initial_load, vehicle.matrix))
            and vehicle.max_stops is None
            and vehicle.loads_at_start
            and OPEN not in (vehicle.start, vehicle.end)
        )

    extras = (instance.pickup, instance.release, instance.shipments, instance.on_board, instance.move_cost)
    return (
        all(map(is_simple, instance.vehicles))
        and all(values is None or not values.any() for values in extras)
        and instance.delivery.shape[1] == 1
        and instance.windows is None
        and instance.traffic is None
        and (instance.allowed is None or bool(instance.allowed.all()))
        and instance.distance.max() < UNREACHABLE
    )


def _filled(values: NDArray[Any] | None, shape: int | tuple[int, ...], default: float) -> NDArray[Any]:
    return np.full(shape, default) if values is None else np.array(values, type(default), order="C")


def _matrix(values: F32) -> F32:
    """Kernels are compiled for one type of array, so any other is copied."""
    return np.require(values, np.float32, ["C", "W"])


def _transposed(matrix: F32) -> F32:
    return matrix if np.array_equal(matrix, matrix.T) else matrix.T.copy()


def _prizes(instance: Instance) -> F64:
    """A required stop gets a prize above all others together, and above what serving it could cost."""
    prizes = _filled(instance.prize, instance.stop_count, inf)
    length, time = (
        float(matrix.max(where=matrix < UNREACHABLE, initial=0.0))
        for matrix in (instance.distance, instance.duration)
    )
    time *= float(instance.traffic.pace.max()) if instance.traffic else 1.0
    moments = [rest.earliest + rest.duration for vehicle in instance.vehicles for rest in vehicle.breaks]
    moments += [vehicle.earliest_start for vehicle in instance.vehicles]
    for values in (instance.windows, instance.release):
        moments += [] if values is None else [values.max(where=values < inf, initial=moments[-1])]
    time += np.ptp(moments) + _filled(instance.service, 1, 0.0).max()
    dearest = max(
        vehicle.fixed_cost
        + vehicle.distance_cost * length
        + (vehicle.driving_cost + vehicle.duration_cost) * (time + vehicle.reload_duration)
        for vehicle in instance.vehicles
    )
    required = 100 * dearest + prizes[prizes < inf].sum() + _filled(instance.move_cost, 1, 0.0).sum() + 1
    return np.where(prizes < inf, prizes, required)


def _vehicles(instance: Instance, unit: F64, plain: bool) -> Records:
    stops = instance.stop_count
    rows = np.zeros(len(instance.vehicles), layout.VEHICLE)
    routes = 0
    for row, vehicle in zip(rows, instance.vehicles, strict=True):
        count = min(vehicle.count, stops)
        if plain and vehicle.capacity[0] > 0:  # far more vehicles than the goods could fill only cost memory
            count = min(count, 3 * ceil(instance.delivery.sum() / vehicle.capacity[0]) + 10)
        reloads = stops if vehicle.max_reloads is None else vehicle.max_reloads
        derived = {
            "first_route": routes,
            "end_route": routes + count,
            "capacity": vehicle.capacity[0] / unit[0] + _LOAD_TOLERANCE if plain else 0.0,
            "max_stops": stops if vehicle.max_stops is None else vehicle.max_stops,
            "max_reloads": reloads if vehicle.reload_at else 0,
            "max_distance": min(vehicle.max_distance, UNREACHABLE - 1),
            "break_count": len(vehicle.breaks),
            "depot_count": len(vehicle.reload_at),
        }
        for name in layout.VEHICLE.names or ():
            row[name] = derived[name] if name in derived else getattr(vehicle, name)
        routes += count
    return rows


def _neighbours(instance: Instance) -> I32:
    vehicle, places = instance.vehicles[0], instance.location
    matrix = (instance.distance if vehicle.distance_cost else instance.duration)[vehicle.matrix]
    count = min(_NEIGHBOURS, len(places))
    nearest = np.empty((len(places), count), np.int32)
    for first in range(0, len(places), _ROWS_AT_ONCE):
        block = matrix[places[first : first + _ROWS_AT_ONCE]][:, places]
        np.fill_diagonal(block[:, first:], -1)
        near = np.argpartition(block, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(block, near, axis=1), axis=1, kind="stable")
        nearest[first : first + _ROWS_AT_ONCE] = np.take_along_axis(near, order, axis=1)
    return nearest


def _sort_keys(instance: Instance, stops: Records) -> F32:
    """SISR's orderings, each as often as it should be drawn. Ties fall at random, so zeros shuffle."""
    starts = sorted({vehicle.start for vehicle in instance.vehicles} - {OPEN}) or [0]
    remoteness = instance.distance[0, starts][:, instance.location].min(axis=0)
    keys = [np.zeros(len(stops))] * 4 + [-stops["demand"]] * 4 + [-remoteness] * 2 + [remoteness]
    if instance.windows is not None:
        opens, closes = np.clip([instance.windows[:, 0, 0], instance.windows[:, -1, 1]], -1e18, 1e18)
        keys += [closes - opens, closes - opens, opens, -closes]
    if np.ptp(stops["prize"]) > 0:
        keys += [-stops["prize"]] * 4
    return np.array(keys, np.float32)


def _rules(instance: Instance, stops: Records, unit: F64) -> Rules:
    count, vehicles, traffic = instance.stop_count, instance.vehicles, instance.traffic
    windows = np.tile([-inf, inf], (count, 1, 1)) if instance.windows is None else instance.windows
    rows = np.zeros(count, layout.STOP_RULES)
    rows["opens"], rows["closes"] = windows[:, 0, 0], windows[:, -1, 1]
    defaults = {"service": 0.0, "release": -inf, "move_cost": 0.0, "previous_vehicle": NONE, "on_board": 0}
    for name, default in defaults.items():
        rows[name] = _filled(getattr(instance, name), count, default)
    rows["move_cost"][rows["previous_vehicle"] == NONE] = 0.0
    rows["needs_depot"] = instance.delivery.any(axis=1) & (stops["partner"] == NONE) & (rows["on_board"] == 0)
    breaks = np.zeros((len(vehicles), max(len(vehicle.breaks) for vehicle in vehicles)), layout.BREAK)
    depots = np.zeros((len(vehicles), max(len(vehicle.reload_at) for vehicle in vehicles)), np.int64)
    for index, vehicle in enumerate(vehicles):
        breaks[index, : len(vehicle.breaks)] = [(b.earliest, b.latest, b.duration) for b in vehicle.breaks]
        depots[index, : len(vehicle.reload_at)] = vehicle.reload_at
    return Rules(
        stops=rows,
        delivery=np.ascontiguousarray(instance.delivery / unit),
        pickup=_filled(instance.pickup, instance.delivery.shape, 0.0) / unit,
        windows=np.array(windows, float, order="C"),
        allowed=_filled(instance.allowed, (count, len(vehicles)), True),
        capacity=np.array([vehicle.capacity for vehicle in vehicles]) / unit + _LOAD_TOLERANCE,
        initial_load=np.array([vehicle.initial_load or 0 * unit for vehicle in vehicles]) / unit,
        breaks=breaks,
        depots=depots,
        duration=_matrix(instance.duration),
        profile=np.require(traffic.profile if traffic else np.zeros((1, 1, 1)), np.int32, ["C", "W"]),
        pace=_matrix(traffic.pace if traffic else np.ones((1, 1), np.float32)),
        changes=np.array([*traffic.changes, inf] if traffic else [], float),
        lowest_pace=float(traffic.pace.min()) if traffic else 1.0,
        simple_times=traffic is None and breaks.size == 0 and windows.shape[1] == 1,
    )
