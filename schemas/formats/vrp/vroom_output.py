"""A plan in VROOM's output format, for a problem that came in VROOM's input format."""

import datetime as dt
from typing import Any

import polyline

from schemas.formats.vrp.vroom import VroomBreak, VroomInput, VroomJob, VroomTask
from schemas.problems.vrp_calendar import FIRST_UNIX_TIME
from schemas.problems.vrp_plan import PlanTime, Route, Visit, VrpPlan, seconds
from schemas.problems.vrp_values import Key

_SUMS = ("cost", "setup", "service", "duration", "waiting_time", "priority")


def vroom_output(source: VroomInput, plan: VrpPlan, as_served: bool = False) -> dict[str, Any]:
    """Whole seconds and metres, longitude first, and times on the input's own scale.

    `as_served` follows vroom-express further: a geometry only if asked for, and both ends on an open route.
    """
    return _Writer(source, plan, as_served).document()


def _with_both_ends(steps: list[dict[str, Any]], first_load: list[int]) -> list[dict[str, Any]]:
    """VROOM gives an open route a `start` at its first stop and an `end` at its last."""

    def beside(step: dict[str, Any], kind: str, after_s: int) -> dict[str, Any]:
        kept = {key: step[key] for key in step.keys() - {"id", "job", "description"}}
        idle = dict.fromkeys(("setup", "service", "waiting_time"), 0)
        return kept | idle | {"type": kind, "arrival": step["arrival"] + after_s}

    first, last = steps[0], steps[-1]
    start = (
        []
        if first["type"] == "start"
        else [beside(first, "start", 0) | ({"load": first_load} if first_load else {})]
    )
    spent_s = last["waiting_time"] + last["setup"] + last["service"]
    return start + steps + ([] if last["type"] == "end" else [beside(last, "end", spent_s)])


class _Writer:
    def __init__(self, source: VroomInput, plan: VrpPlan, as_served: bool) -> None:
        self._plan, self._both_ends = plan, as_served
        self._geometry = not as_served or bool(source.options and source.options.g)
        self._vehicles = source.fleet
        self._tasks: dict[tuple[str, Key | None], VroomTask] = {
            ("delivery", job.id): job for job in source.jobs
        }
        self._priority: dict[Key, int] = {job.id: job.priority for job in source.jobs}
        self._moved: dict[Key | None, list[float]] = {
            job.id: job.delivery or job.amount for job in source.jobs
        }
        for shipment in source.shipments:
            self._tasks["pickup", shipment.key] = shipment.pickup
            self._tasks["delivery", shipment.key] = shipment.delivery
            self._priority[shipment.key], self._moved[shipment.key] = shipment.priority, shipment.amount
        self._dimensions = max(len(vehicle.capacity) for vehicle in source.vehicles)
        self._has_distance = all(matrix.distances for matrix in source.tables.values())
        self._times = [window[0] for task in self._tasks.values() for window in task.time_windows]
        self._times += [vehicle.time_window[0] for vehicle in source.vehicles if vehicle.time_window]
        self._times += [
            window[0] for each in source.vehicles for rest in each.breaks for window in rest.time_windows
        ]
        self._origin = self._find_origin(plan.routes[0].depart_at) if plan.routes else 0.0

    def _find_origin(self, departure: PlanTime) -> float:
        """The instant that the input writes as 0."""
        if not isinstance(departure, dt.datetime) or max(self._times, default=0) >= FIRST_UNIX_TIME:
            return 0.0
        if not self._times or self._plan.date is None:
            return min(seconds(route.depart_at) for route in self._plan.routes)
        return dt.datetime.combine(self._plan.date, dt.time(), departure.tzinfo).timestamp()

    def document(self) -> dict[str, Any]:
        routes = [self._route(route) for route in self._plan.routes]
        unassigned = [
            self._name(kind, task) | _position(task) | {"reason": entry.detail}
            for entry in self._plan.unassigned
            for kind in ("pickup", "delivery")
            if (task := self._tasks.get((kind, entry.order)))
        ]
        summary: dict[str, Any] = {"routes": len(routes), "unassigned": len(unassigned), "violations": []}
        summary |= {
            key: sum(route[key] for route in routes) for key in _SUMS + ("distance",) * self._has_distance
        }
        for key in ("delivery", "pickup") if self._dimensions else ():
            summary[key] = self._total([route[key] for route in routes])
        return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}

    def _total(self, amounts: list[list[float]]) -> list[int]:
        return [round(sum(amount[d] for amount in amounts if amount)) for d in range(self._dimensions)]

    def _name(self, kind: str, task: VroomTask | VroomBreak) -> dict[str, Any]:
        name: dict[str, Any] = {"id": task.id, "type": "job" if isinstance(task, VroomJob) else kind}
        return name | ({"description": task.description} if task.description else {})

    def _route(self, route: Route) -> dict[str, Any]:
        steps, driving, distance = [], 0.0, 0.0
        for visit in route.visits:
            driving, distance = driving + visit.driving_s, distance + visit.distance_m
            totals = {"duration": round(driving)} | (
                {"distance": round(distance)} if self._has_distance else {}
            )
            steps.append(self._step(route, visit) | totals)
        if self._both_ends:
            jobs = (stop for stop in route.stops if isinstance(self._tasks["delivery", stop], VroomJob))
            steps = _with_both_ends(steps, self._total([self._moved[stop] for stop in jobs]))
        entry = {
            "vehicle": self._vehicles[route.vehicle].id,
            "cost": round(route.cost),
            "setup": round(sum(visit.setup_s for visit in route.visits)),
            "service": round(sum(visit.service_s - visit.setup_s for visit in route.visits)),
            "waiting_time": round(sum(visit.wait_s for visit in route.visits)),
            "priority": sum(self._priority[stop] for stop in set(route.stops)),
            **totals,
            "steps": steps,
            "violations": [],
        }
        if description := self._vehicles[route.vehicle].description:
            entry["description"] = description
        if route.polyline6 and self._geometry:
            entry["geometry"] = polyline.encode(polyline.decode(route.polyline6, 6), 5)
        return entry | (self._amounts(route) if self._dimensions else {})

    def _amounts(self, route: Route) -> dict[str, list[int]]:
        served = [(self._tasks["delivery", stop], self._moved[stop]) for stop in set(route.stops)]
        collected = [task.pickup if isinstance(task, VroomJob) else moved for task, moved in served]
        return {"delivery": self._total([moved for _, moved in served]), "pickup": self._total(collected)}

    def _step(self, route: Route, visit: Visit) -> dict[str, Any]:
        step: dict[str, Any] = {"type": visit.kind}
        if visit.kind == "break":
            step |= self._name(
                "break", next(b for b in self._vehicles[route.vehicle].breaks if b.id == visit.id)
            )
        else:
            step |= {} if visit.lon is None else {"location": [visit.lon, visit.lat]}
            step |= {} if visit.index is None else {"location_index": visit.index}
        if task := self._tasks.get((visit.kind, visit.id)):
            step |= self._name(visit.kind, task) | {"job": task.id}
        if self._dimensions:
            step["load"] = self._total([visit.load])
        return step | {
            "setup": round(visit.setup_s),
            "service": round(visit.service_s - visit.setup_s),
            "waiting_time": round(visit.wait_s),
            "arrival": round(seconds(visit.arrive_at) - self._origin),
            "violations": [],
        }


def _position(task: VroomTask) -> dict[str, Any]:
    return task.model_dump(mode="json", include={"location", "location_index"}, exclude_none=True)
