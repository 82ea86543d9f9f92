"""Turns an Instance into the arrays of `layout`."""

from math import ceil, inf

import numpy as np

from graphstore.arrays import F32, F64, I32
from workers.vrp.search.instance import OPEN, UNREACHABLE, Instance, RestLimits, VehicleType, WorkBand
from workers.vrp.search.model import layout
from workers.vrp.search.model.layout import NONE, NOWHERE, Problem, Records, Rules, State
from workers.vrp.search.model.rule_packing import LOAD_TOLERANCE, filled, kernel_matrix, pack_rules

_NEIGHBOURS = 100
_LABELS = 12  # for each visit, beside one for each break
_MEAN_REMOVED, _MEAN_REMOVED_IN_WINDOWS = 11.0, 14.0  # windows leave each stop fewer places to go
_ROWS_AT_ONCE = 256
_GAP_WEIGHT = 0.15  # of the time between two windows, beside that of the drive


def pack(instance: Instance) -> tuple[Problem, Rules | None]:
    plain = is_plain(instance)
    amounts = instance.delivery + filled(instance.pickup, instance.delivery.shape, 0.0)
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
    distance = kernel_matrix(instance.distance)
    problem = Problem(
        stops=stops,
        vehicles=_vehicles(instance, unit, plain),
        distance=distance,
        inbound=_transposed(distance[0]) if plain else distance[0],
        neighbours=_neighbours(instance),
        sort_keys=_sort_keys(instance, stops),
        reversible=instance.windows is None and instance.shipments is None,
        mean_removed=_MEAN_REMOVED if instance.windows is None else _MEAN_REMOVED_IN_WINDOWS,
    )
    return problem, None if plain else pack_rules(instance, stops, unit)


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
    lanes = vehicles["break_count"].max() + 1
    times = np.zeros((nodes + 1, lanes if lanes > 1 or (rules and rules.has_rides) else 0), layout.TIME)
    marks = np.zeros(nodes, layout.MARK)
    marks["release"], marks["may_rest"] = -inf, -1
    loads = np.zeros((nodes, instance.delivery.shape[1]), layout.LOAD)
    return State(visits, routes, marks, times, loads, np.zeros((2, _LABELS + lanes), layout.LABEL))


def is_plain(instance: Instance) -> bool:
    """One capacity, closed routes and a cost by distance; depots, sizes and prices may differ."""

    def is_simple(vehicle: VehicleType) -> bool:
        limits = (vehicle.latest_end, vehicle.max_duration, vehicle.max_driving, vehicle.max_distance)
        extras = (vehicle.driving_cost, vehicle.duration_cost, vehicle.service_cost, vehicle.reload_at)
        return (
            min(limits) == inf
            and not any(
                (*extras, vehicle.breaks, vehicle.rest, vehicle.band, *vehicle.initial_load, vehicle.matrix)
            )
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
        and instance.max_ride is None
        and (instance.allowed is None or bool(instance.allowed.all()))
        and instance.distance.max() < UNREACHABLE
    )


def _transposed(matrix: F32) -> F32:
    return matrix if np.array_equal(matrix, matrix.T) else matrix.T.copy()


def _prizes(instance: Instance) -> F64:
    """A required stop gets a prize above all others together, and above what serving it could cost."""
    prizes = filled(instance.prize, instance.stop_count, inf)
    length, time = (
        float(matrix.max(where=matrix < UNREACHABLE, initial=0.0))
        for matrix in (instance.distance, instance.duration)
    )
    time *= float(instance.traffic.pace.max()) if instance.traffic else 1.0
    moments = [rest.windows[0][0] + rest.duration for kind in instance.vehicles for rest in kind.breaks]
    moments += [vehicle.earliest_start for vehicle in instance.vehicles]
    for values in (instance.windows, instance.release):
        moments += [] if values is None else [values.max(where=values < inf, initial=moments[-1])]
    time += np.ptp(moments) + sum(filled(each, 1, 0.0).max() for each in (instance.service, instance.setup))
    dearest = max(
        vehicle.fixed_cost
        + vehicle.distance_cost * length
        + (vehicle.driving_cost + vehicle.duration_cost + vehicle.service_cost)
        * (time + vehicle.reload_duration)
        + (vehicle.band.cost * max(vehicle.band.least, 0) if vehicle.band else 0)
        for vehicle in instance.vehicles
    )
    required = 100 * dearest + prizes[prizes < inf].sum() + filled(instance.move_cost, 1, 0.0).sum() + 1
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
            "capacity": vehicle.capacity[0] / unit[0] + LOAD_TOLERANCE if plain else 0.0,
            "max_stops": stops if vehicle.max_stops is None else vehicle.max_stops,
            "max_reloads": reloads if vehicle.reload_at else 0,
            "break_count": len(vehicle.breaks),
            "depot_count": len(vehicle.reload_at),
        } | _working_rules(instance, vehicle)
        for name in layout.VEHICLE.names or ():
            row[name] = derived[name] if name in derived else getattr(vehicle, name)
        routes += count
    return rows


def _working_rules(instance: Instance, vehicle: VehicleType) -> dict[str, float]:
    rest, band = vehicle.rest or RestLimits(inf, inf, 0.0), vehicle.band or WorkBand()
    limited_driving = vehicle.max_driving < inf and instance.traffic is not None
    strict = bool(vehicle.rest) or instance.max_ride is not None or limited_driving
    priced = any((vehicle.duration_cost, vehicle.driving_cost, band.per_time))
    in_costs = instance.length is not None
    return {
        "strict": strict,
        "timed": strict or priced or vehicle.max_duration < inf,
        "max_distance": min(inf if in_costs else vehicle.max_distance, UNREACHABLE - 1),
        "max_length": vehicle.max_distance if in_costs else inf,
        "rest_after_driving": rest.after_driving,
        "rest_after_work": rest.after_work,
        "rest_duration": rest.duration,
        "driven": rest.driven,
        "worked": rest.worked,
        "work_per_stop": band.per_stop,
        "work_per_time": band.per_time,
        "least_work": band.least,
        "most_work": band.most,
        "imbalance_cost": band.cost,
    }


def _neighbours(instance: Instance) -> I32:
    """Nearest first. Stops whose windows lie apart count as further apart."""
    vehicle, places = instance.vehicles[0], instance.location
    by_time = instance.windows is not None or not vehicle.distance_cost
    matrix = (instance.duration if by_time else instance.distance)[vehicle.matrix]
    count = min(_NEIGHBOURS, len(places))
    nearest = np.empty((len(places), count), np.int32)
    for first in range(0, len(places), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        block = matrix[places[rows]][:, places]
        if instance.windows is not None:
            block += _GAP_WEIGHT * _gaps(instance.windows, rows)
        np.fill_diagonal(block[:, first:], -1)
        near = np.argpartition(block, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(block, near, axis=1), axis=1, kind="stable")
        nearest[rows] = np.take_along_axis(near, order, axis=1)
    return nearest


def _gaps(windows: F64, rows: slice) -> F32:
    """How far the windows of some stops are from sharing half of the narrower with those of all."""
    opens, closes = np.clip([windows[:, 0, 0], windows[:, -1, 1]], -1e12, 1e12).astype(np.float32)
    half = np.minimum((closes - opens)[rows, None], closes - opens) / 2
    gaps: F32 = np.maximum(opens[rows, None] - closes, opens - closes[rows, None]) + half
    return gaps.clip(min=0)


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
