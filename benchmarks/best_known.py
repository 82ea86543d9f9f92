"""The published solutions of the routing benchmarks, as itineraries and as costs in the files' own units."""

import csv
import json
import re
from pathlib import Path

from schemas.formats.vrp.reader import read_problem
from schemas.problems.vrp_plan import Route
from schemas.problems.vrp_resolver import resolve
from workers.vrp.timing import time_route
from workers.vrp.travel.choice import travel_for


def published_tours(path: Path) -> list[tuple[int, list[int], float | None]]:
    """Each route's vehicle, its stops, and its start where the solution gives one."""
    if path.parent.name == "dabia":
        solutions = json.loads((path.parent / "solutions.json").read_text())
        routes = next(entry["routes"] for entry in solutions if entry["instance_name"] == path.stem)
        return [(n, route["path"][1:-1], route["t0"]) for n, route in enumerate(routes, 1)]
    if path.parent.name == "blauth":
        best = json.loads(path.with_name(path.name.replace(".vrp.", ".bks.FleetCostDuration.")).read_text())
        starts = best["metadata"]["route_departure_times"]
        return [(n + 1, stops, starts[n]) for n, stops in enumerate(best["routes"])]
    lines = re.findall(r"Route #(\d+):([\d ]*)", path.with_suffix(".sol").read_text())
    return [(int(n), [int(stop) for stop in stops.split()], None) for n, stops in lines if stops.strip()]


def published_routes(path: Path) -> list[Route]:
    problem = read_problem(path).problem
    scenario = resolve(problem)
    travel = travel_for(problem, scenario)
    timed = [
        time_route(scenario, travel, scenario.itinerary(vehicle, [*stops], start))
        for vehicle, stops, start in published_tours(path)
    ]
    return [each.route for each in timed]


def best_known_cost(path: Path) -> float:
    """Comparable with the `cost` of a plan for the same file."""
    if path.stem.startswith("CMT"):  # published without routes
        with (path.parent / "best_known.csv").open() as file:
            costs = {row["instance"]: row["best_known_cost"] for row in csv.DictReader(file)}
        return float(costs[path.stem])
    return sum(route.cost for route in published_routes(path))
