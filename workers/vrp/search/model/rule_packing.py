"""Turns what an Instance has beyond one capacity into the `Rules` of `layout`."""

from collections.abc import Sequence
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F32, F64, I32
from workers.vrp.search.instance import Instance, VehicleType
from workers.vrp.search.model import layout
from workers.vrp.search.model.layout import NONE, Records, Rules

LOAD_TOLERANCE = 1e-9
_CELLS_PER_PERIOD = 16


def filled(values: NDArray[Any] | None, shape: int | tuple[int, ...], default: float) -> NDArray[Any]:
    """A copy of the values, or the default in that shape."""
    return np.full(shape, default) if values is None else np.array(values, type(default), order="C")


def kernel_matrix(values: F32) -> F32:
    """Kernels are compiled for one type of array, so any other is copied."""
    return np.require(values, np.float32, ["C", "W"])


def pack_rules(instance: Instance, stops: Records, unit: F64) -> Rules:
    """`unit` is each dimension's mean order."""
    count, vehicles, traffic = instance.stop_count, instance.vehicles, instance.traffic
    windows = _windows(instance)
    service = np.zeros((1 + max(vehicle.service_kind for vehicle in vehicles), count), layout.SERVICE)
    service["service"], service["setup"] = filled(instance.service, 1, 0.0), filled(instance.setup, 1, 0.0)
    depots = np.zeros((len(vehicles), max(len(vehicle.reload_at) for vehicle in vehicles)), np.int64)
    for index, vehicle in enumerate(vehicles):
        depots[index, : len(vehicle.reload_at)] = vehicle.reload_at
    period_at, first_cell, cells_per_time = _cells(traffic.changes if traffic else np.zeros(0))
    pausing = any(vehicle.breaks or vehicle.rest for vehicle in vehicles)
    return Rules(
        stops=_stops(instance, stops, windows[:count]),
        delivery=np.ascontiguousarray(instance.delivery / unit),
        pickup=filled(instance.pickup, instance.delivery.shape, 0.0) / unit,
        service=service,
        windows=windows,
        allowed=filled(instance.allowed, (count, len(vehicles)), True),
        capacity=np.array([vehicle.capacity for vehicle in vehicles]) / unit + LOAD_TOLERANCE,
        initial_load=np.array([vehicle.initial_load or 0 * unit for vehicle in vehicles]) / unit,
        breaks=_breaks(vehicles, count),
        break_loads=_break_loads(vehicles, len(unit)) / unit + LOAD_TOLERANCE,
        depots=depots,
        length=kernel_matrix(instance.distance if instance.length is None else instance.length),
        duration=kernel_matrix(instance.duration),
        profile=np.require(traffic.profile if traffic else np.zeros((1, 1, 1)), np.int32, ["C", "W"]),
        pace=kernel_matrix(traffic.pace if traffic else np.ones((1, 1), np.float32)),
        changes=np.array([*traffic.changes, inf] if traffic else [], float),
        period_at=period_at,
        first_cell=first_cell,
        cells_per_time=cells_per_time,
        lowest_pace=float(traffic.pace.min()) if traffic else 1.0,
        has_rides=instance.max_ride is not None,
        simple_times=not (traffic or pausing or instance.max_ride is not None or windows.shape[1] > 1),
    )


def _stops(instance: Instance, stops: Records, windows: F64) -> Records:
    rows = np.zeros(len(stops), layout.STOP_RULES)
    rows["opens"], rows["closes"] = windows[:, 0, 0], windows[:, -1, 1]
    defaults = {"release": -inf, "move_cost": 0.0, "previous_vehicle": NONE, "on_board": 0, "max_ride": inf}
    for name, default in defaults.items():
        rows[name] = filled(getattr(instance, name), len(stops), default)
    alone = stops["partner"] == NONE
    rows["move_cost"][rows["previous_vehicle"] == NONE] = 0.0
    rows["needs_depot"] = instance.delivery.any(axis=1) & alone & (rows["on_board"] == 0)
    # Goods that left the depot any earlier would spoil before their window opens.
    rows["release"][alone] = np.maximum(rows["release"], rows["opens"] - rows["max_ride"])[alone]
    return rows


def _windows(instance: Instance) -> F64:
    """Those of the stops, then those of every type's breaks."""
    stops = (
        np.tile([-inf, inf], (instance.stop_count, 1, 1)) if instance.windows is None else instance.windows
    )
    groups = [stops, *(np.array([rest.windows]) for kind in instance.vehicles for rest in kind.breaks)]
    most = max(group.shape[1] for group in groups)
    padded = [np.pad(group, ((0, 0), (0, most - group.shape[1]), (0, 0)), mode="edge") for group in groups]
    return np.ascontiguousarray(np.concatenate(padded), float)


def _breaks(vehicles: Sequence[VehicleType], first_row: int) -> Records:
    rows = np.zeros((len(vehicles), max(len(vehicle.breaks) for vehicle in vehicles)), layout.BREAK)
    for own, vehicle in zip(rows, vehicles, strict=True):
        for n, rest in enumerate(vehicle.breaks):
            (earliest, unhurried), closes = rest.windows[0], rest.windows[-1][1]
            starts_from = max(earlier.owed[1] for earlier in vehicle.breaks[: n + 1])
            ends_by = min(later.owed[0] for later in vehicle.breaks[n:])
            unhurried = -inf if rest.max_load else unhurried
            own[n] = (first_row + n, earliest, unhurried, closes, rest.duration, starts_from, ends_by)
        first_row += len(vehicle.breaks)
    return rows


def _break_loads(vehicles: Sequence[VehicleType], dimensions: int) -> F64:
    loads = np.full((len(vehicles), max(len(vehicle.breaks) for vehicle in vehicles), dimensions), inf)
    for own, vehicle in zip(loads, vehicles, strict=True):
        for n, rest in enumerate(vehicle.breaks):
            own[n] = rest.max_load or inf
    return loads if (loads < inf).any() else loads[:0]


def _cells(changes: F64) -> tuple[I32, float, float]:
    """`period_at`, `first_cell` and `cells_per_time`, which find a time's period without a bisection."""
    if len(changes) < 2:
        return np.zeros(1, np.int32), 0.0, 1.0
    starts, width = np.linspace(changes[0], changes[-1], _CELLS_PER_PERIOD * len(changes), retstep=True)
    periods = np.searchsorted(changes, starts - 1e-6 * width).astype(np.int32)
    return periods, float(changes[0]), float(1 / width)
