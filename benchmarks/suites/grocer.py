"""A grocer's made-up day in Porto: 400 orders in two-hour slots, and 18 vehicles with breaks and reloads.

The whole day is planned through the built-in rush hour for 10 s, matrices included, with and without balance,
and once for 180 s. Then each peer gets the part of the day that it can express, on each class's mean matrix,
and we get the same problem: for PyVRP without breaks; for VROOM with every break taken, one trip, no longest
duration, and hours paid only while driving or serving. Their routes are priced and checked by our checker,
and an order that is left out or at fault costs 100. One core, seeds 1 to 3, compiling excluded. It takes 7
minutes.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

from benchmarks.peers.mixed_fleets import pyvrp_plan, vroom_plan
from benchmarks.report import Row
from graphstore.importers.osm.importer import import_osm
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.weights import Weights
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_plan import VrpPlan
from schemas.problems.vrp_resolved import Itinerary, Scenario
from workers.context import JobContext
from workers.vrp.job import prepare, solve
from workers.vrp.trimming import without_faults

Document = dict[str, Any]
Peer = Callable[[VrpProblem, Scenario, float, int], list[Itinerary]]

_LEFT_OUT = 100.0
_NO_WAY = 1e6  # small enough for the peers' integers


def run(data: Path, quick: bool) -> Iterable[Row]:
    day = json.loads((data.parent / "cases" / "grocer" / "day.json").read_text())
    day["orders"] = day["orders"][: 40 if quick else None]
    network = import_osm(data / "osm" / "porto.osm.pbf")
    profile = rush_hour(network)
    seconds, long_s, seeds = (1.0, 2.0, [1]) if quick else (10.0, 180.0, [1, 2, 3])

    def plan(document: Document, limit_s: float, seed: int) -> VrpPlan:
        """New weights have no matrices cached."""
        return solve(VrpProblem.parse(document), JobContext(Weights(network, profile), limit_s, seed))

    plan(day | {"orders": day["orders"][:5]}, 0.1, 0)
    short, best = [plan(day, seconds, seed) for seed in seeds], plan(day, long_s, 0)
    even = [plan(day | {"balance": "hours"}, seconds, seed) for seed in seeds]
    note, cost = f"mean of {len(seeds)} seeds", mean(each.cost for each in short)
    served = min(len(day["orders"]) - len(each.unassigned) for each in short + even)
    yield Row("orders served", served, "orders", at_least=None if quick else 397, note="the worst run")
    yield Row(f"cost at {seconds:g} s", cost, "", f"ours at {long_s:g} s", best.cost, at_most=1.02, note=note)
    yield Row(
        "cost with balance", mean(each.cost for each in even), "", "without", cost, at_most=1.05, note=note
    )
    yield Row(
        "hours off their mean, with balance", max(map(_spread, even)), "%", at_most=25, note="the worst route"
    )
    fixed = _on_matrices(day, Weights(network, profile), {entry.order for entry in best.unassigned})
    for name, peer, change in (("PyVRP", pyvrp_plan, _for_pyvrp), ("VROOM", vroom_plan, _for_vroom)):
        problem = VrpProblem.parse(fixed | {"vehicles": list(map(change, fixed["vehicles"]))})
        yield from _beside(name, peer, problem, seconds, seeds)


def _spread(plan: VrpPlan) -> float:
    hours = np.array([route.duration_s for route in plan.routes])
    return float(100 * np.abs(hours / hours.mean() - 1).max())


def _on_matrices(day: Document, weights: Weights, impossible: set[Any]) -> Document:
    orders = [order for order in day["orders"] if order["id"] not in impossible]
    scenario, _, tables = prepare(VrpProblem.parse(day | {"orders": orders}), JobContext(weights))
    traffic, matrices = tables.traffic, {}
    assert traffic
    times = np.arange(0, max(shift.due for shift in scenario.vehicles) - tables.epoch, 900)
    pace = traffic.pace[:, np.searchsorted(traffic.changes, times)].mean(axis=1)
    for layer, (distance, duration) in enumerate(zip(tables.distance, tables.duration, strict=True)):
        both = {"distances_m": distance, "durations_s": duration * pace[traffic.profile[layer]]}
        matrices[f"class{layer}"] = {
            name: table.round().clip(max=_NO_WAY).tolist() for name, table in both.items()
        }
    firsts = np.cumsum([0, *(vehicle["count"] for vehicle in day["vehicles"])])
    return day | {
        "matrices": matrices,
        "depots": [day["depots"][0] | {"index": scenario.vehicles[0].start}],
        "orders": [
            order | {"index": known.call.site} for order, known in zip(orders, scenario.orders, strict=True)
        ],
        "vehicles": [
            vehicle | {"matrix": f"class{tables.layer(scenario.vehicles[first])}"}
            for vehicle, first in zip(day["vehicles"], firsts, strict=False)
        ],
    }


def _for_pyvrp(vehicle: Document) -> Document:
    return vehicle | {"breaks": []}


def _for_vroom(vehicle: Document) -> Document:
    rate = vehicle["cost_per_s"]
    return vehicle | {
        "breaks": [pause | {"required": True} for pause in vehicle["breaks"]],
        "max_trips": 1,
        "max_duration_s": None,
        "cost_per_s": 0,
        "cost_per_driving_s": rate,
        "cost_per_service_s": rate,
    }


def _beside(name: str, peer: Peer, problem: VrpProblem, seconds: float, seeds: list[int]) -> Iterator[Row]:
    scenario, travel, _ = prepare(problem, JobContext())
    ours, theirs = [], []
    for seed in seeds:
        plan = solve(problem, JobContext(time_limit_s=seconds, seed=seed))
        ours.append((plan.cost, len(plan.unassigned)))
        timed = [without_faults(scenario, travel, each) for each in peer(problem, scenario, seconds, seed)]
        served = sum(len(each.itinerary.orders) for each in timed if each)
        theirs.append((sum(each.route.cost for each in timed if each), len(scenario.orders) - served))
    (our_cost, our_left), (cost, left) = np.mean(ours, axis=0), np.mean(theirs, axis=0)
    note = f"orders left out: {our_left:g} by us, {left:g} by {name}"
    values = float(our_cost + _LEFT_OUT * our_left), float(cost + _LEFT_OUT * left)
    yield Row(f"cost on what {name} can express", values[0], "", name, values[1], at_most=1, note=note)
