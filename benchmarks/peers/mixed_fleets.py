"""PyVRP's and VROOM's plans for a mixed fleet at one depot, on fixed matrices of whole numbers."""

import datetime as dt
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_resolved import Itinerary, Load, Scenario, Shift, Step, Task
from workers.vrp.encoding import interchangeable

_CENTS = 100
_MICRO = 1_000_000  # PyVRP's costs are whole numbers for each metre and second


def _amounts(load: Load) -> list[int]:
    return [round(10 * amount) for amount in load]


def _window(scenario: Scenario, hours: Task | Shift) -> list[int]:
    return [round(hours.ready - scenario.origin), round(hours.due - scenario.origin)]


def pyvrp_plan(problem: VrpProblem, scenario: Scenario, seconds: float, seed: int) -> list[Itinerary]:
    """With reloads and a longest duration, and without breaks."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    names, fleets, depot = list(problem.matrices), interchangeable(scenario), scenario.vehicles[0].depot
    assert depot
    rows = [site.index for site in scenario.sites]
    clients = [
        pyvrp.Client(
            order.call.site,
            _amounts(order.quantity),
            service_duration=round(order.call.service_s),
            **dict(zip(("tw_early", "tw_late"), _window(scenario, order.call), strict=True)),
        )
        for order in scenario.orders
    ]
    types = [
        pyvrp.VehicleType(
            len(fleet),
            _amounts((shift := scenario.vehicles[fleet[0]]).capacity),
            fixed_cost=round(shift.fixed_cost * _MICRO),
            shift_duration=round(shift.max_duration_s),
            unit_distance_cost=round(shift.cost_per_m * _MICRO),
            unit_duration_cost=round(shift.cost_per_s * _MICRO),
            profile=names.index(str(shift.matrix)),
            reload_depots=[1],
            max_reloads=shift.max_trips - 1,
            **dict(zip(("tw_early", "tw_late"), _window(scenario, shift), strict=True)),
        )
        for fleet in fleets
    ]
    tables = [
        [np.array(getattr(problem.matrices[name], table), np.int64)[np.ix_(rows, rows)] for name in names]
        for table in ("distances_m", "durations_s")
    ]
    depots = [pyvrp.Depot(depot.site), pyvrp.Depot(depot.site, service_duration=round(depot.service_s))]
    data = pyvrp.ProblemData([pyvrp.Location(0, 0) for _ in rows], clients, depots, types, *tables)
    # Its penalties must be able to outweigh costs of this size.
    params = pyvrp.SolveParams(penalty=pyvrp.PenaltyParams(max_penalty=100.0 * _MICRO))
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False, params=params).best
    free = [iter(fleet) for fleet in fleets]
    return [
        Itinerary(
            next(free[route.vehicle_type()]),
            tuple(
                Step("delivery", step.idx) if step.is_client() else Step("reload")
                for step in list(route)[1:-1]
            ),
        )
        for route in best.routes()
    ]


def vroom_plan(problem: VrpProblem, scenario: Scenario, seconds: float, seed: int) -> list[Itinerary]:
    """With breaks, and without reloads or a longest duration. It has no seed."""
    import vroom

    jobs = [
        {
            "id": number,
            "location_index": scenario.sites[order.call.site or 0].index,
            "delivery": _amounts(order.quantity),
            "service": round(order.call.service_s),
            "time_windows": [_window(scenario, order.call)],
        }
        for number, order in enumerate(scenario.orders)
    ]
    matrices = {
        name: {
            "durations": np.int64(matrix.durations_s).tolist(),
            "distances": np.int64(matrix.distances_m).tolist(),
        }
        for name, matrix in problem.matrices.items()
    }
    vehicles = [_vroom_vehicle(scenario, shift) | {"id": n} for n, shift in enumerate(scenario.vehicles)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem.json"
        path.write_text(json.dumps({"vehicles": vehicles, "jobs": jobs, "matrices": matrices}))
        solution = vroom.Input.from_json(path).solve(5, 1, dt.timedelta(seconds=seconds))
    return [
        Itinerary(
            route["vehicle"],
            tuple(Step("delivery", step["id"]) for step in route["steps"] if step["type"] == "job"),
        )
        for route in solution.to_dict()["routes"]
    ]


def _vroom_vehicle(scenario: Scenario, shift: Shift) -> dict[str, Any]:
    depot = scenario.sites[shift.start or 0].index
    breaks = [
        {"id": n, "time_windows": [_window(scenario, pause)], "service": round(pause.service_s)}
        for n, pause in enumerate(shift.breaks)
    ]
    costs = {
        "fixed": shift.fixed_cost,
        "per_km": 1000 * shift.cost_per_m,
        "per_hour": 3600 * shift.cost_per_driving_s,
        "per_task_hour": 3600 * shift.cost_per_service_s,
    }
    return {
        "profile": shift.matrix,
        "start_index": depot,
        "end_index": depot,
        "capacity": _amounts(shift.capacity),
        "time_window": _window(scenario, shift),
        "breaks": breaks,
        "costs": {name: round(_CENTS * cost) for name, cost in costs.items()},
    }
