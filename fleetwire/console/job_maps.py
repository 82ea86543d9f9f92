"""Reduces a job's result, which can run to many megabytes, to the shape of a dispatched plan's state."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import orjson

from schemas.base import to_time
from schemas.errors import InputError
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_resolved import Shipment, Task
from schemas.problems.vrp_resolver import resolve

Json = dict[str, Any]

_FIGURES = ("cost", "distance_m", "duration_s", "late_stops", "delivered", "remaining_demand")
_OF_A_VISIT = ("kind", "lat", "lon", "service_s", "late_s", "details")


def draw_result(outcome: bytes, problem: Json | None = None, time_zone: str = "UTC") -> Json:
    """Its figures, each vehicle's line and stops (on each day), and every order left out.

    With a `vrp` job's `problem`, stops have their windows, and orders that are left out their places.
    """
    result = orjson.loads(outcome).get("result") or {}
    orders, places = _read_orders(problem, result, time_zone)
    days = result.get("days") or [result]
    vehicles = [
        _vehicle(drive, f" · day {number}" if len(days) > 1 else "", orders)
        for number, day in enumerate(days, 1)
        for drive in _drives(day)
    ]
    left_out = (left for day in days for left in day.get("unassigned", ()))
    return {
        **{name: result[name] for name in _FIGURES if isinstance(result.get(name), int | float)},
        "vehicles": vehicles,
        "unassigned": [left | places.get(str(left["order"]), {}) for left in left_out],
        "warnings": result.get("warnings", []),
        "problem_kept": bool(orders),
    }


def _read_orders(
    problem: Json | None, result: Json, time_zone: str
) -> tuple[dict[str, Shipment], dict[str, Json]]:
    """By id: the orders, and each one's position and details."""
    if problem and result:
        with suppress(InputError):
            dated = VrpProblem.parse(problem | {"date": problem.get("date") or result.get("date")})
            scenario = resolve(dated, zone=ZoneInfo(time_zone))
            orders = {str(order.id): order for order in scenario.orders}
            places: dict[str, Json] = {key: {"details": dict(order.details)} for key, order in orders.items()}
            for key, order in orders.items():
                if order.call.site is not None:
                    places[key] |= scenario.sites[order.call.site].model_dump(include={"lat", "lon"})
            return orders, places
    return {}, {}


def _drives(plan: Json) -> Iterator[Json]:
    """Those that lie on the map."""
    return (each for each in plan.get("routes") or plan.get("segments") or [plan] if each.get("polyline6"))


def _vehicle(drive: Json, suffix: str, orders: Mapping[str, Shipment]) -> Json:
    visits = [visit for visit in drive.get("visits", ()) if visit["kind"] != "start"]
    return {
        "vehicle_id": f"{drive.get('vehicle', drive.get('truck', 'route'))}{suffix}",
        "depart_at": drive.get("depart_at"),
        "polyline6": drive["polyline6"],
        "stops": [_stop(visit, orders) | {"stop_id": str(index)} for index, visit in enumerate(visits)],
    }


def _stop(visit: Json, orders: Mapping[str, Shipment]) -> Json:
    stop = {name: visit[name] for name in _OF_A_VISIT if name in visit}
    stop |= {"status": "pending", "planned_at": visit["arrive_at"], "eta": visit["arrive_at"]}
    if visit["kind"] not in ("delivery", "pickup"):
        return stop | {"ready": _service_start(visit)}
    order = orders.get(str(visit["id"]))
    task = order and (order.pickup if visit["kind"] == "pickup" else order.call)
    return stop | {"order_id": str(visit["id"])} | (_window(task, visit) if task else {})


def _service_start(visit: Json) -> dt.datetime:
    return dt.datetime.fromisoformat(visit["arrive_at"]) + dt.timedelta(seconds=visit.get("wait_s", 0))


def _window(task: Task, visit: Json) -> Json:
    """The one in which the visit is served."""
    start = _service_start(visit).timestamp()
    window = next((each for each in task.windows if start <= each[1] + 1), task.windows[-1])
    ends = zip(("ready", "due"), window, strict=True)
    return {name: to_time(time) for name, time in ends if math.isfinite(time) and time > 0}
