"""Plans for 200 orders on Porto, all driven through the same built-in rush hour.

Each solver has 10 s on one core for each of three seeds, which also draw the orders. Our time includes our
matrices; PyVRP is handed its matrix, of free flow or of the mean over the hours worked. Every plan keeps its
stops and its starts, and takes the best roads between them. The cost is time on duty. Δ2 is
(H(P1) − H(P2)) / (H(P1) − L(P1)), for PyVRP's plan P1 and ours P2; H drives through traffic, and L is what
PyVRP expected. Two settings: the paper's (all leave at 07:00, no windows), and one-hour windows from 07:00 to
19:00 with free starts. Compiling is excluded.

Those figures rest on the travel times that we planned with. So each plan is also driven by simulated drivers,
whose paces, halts, wrong turns and service times no solver knows, with live rerouting and no re-planning.
"""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from statistics import mean
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.live.planned_day import Outcome, PlannedDay
from benchmarks.peers.pyvrp_plans import pyvrp_tours
from benchmarks.report import Row
from fleetwire.reproduce.urban_vrp import delivery_day, delta_2, drive, tours_of
from graphstore.importers.osm.importer import import_osm
from graphstore.traffic.profile import free_flow, rush_hour
from graphstore.traffic.weights import Weights
from schemas.messages.plans import PlanCommand
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_plan import Route
from schemas.problems.vrp_resolver import resolve
from workers.context import JobContext
from workers.vrp.job import solve
from workers.vrp.travel.roads import RoadTravel

_PEERS = ("PyVRP on free flow", "PyVRP on the day's average")


def run(data: Path, quick: bool) -> Iterable[Row]:
    network = import_osm(data / "osm" / ("monaco.osm.pbf" if quick else "porto.osm.pbf"))
    free, traffic = Weights(network, free_flow(network)), Weights(network, rush_hour(network))
    orders, seconds, seeds = (30, 0.5, range(1)) if quick else (200, 10.0, range(3))
    solve(delivery_day(network, 5, 0, 1), JobContext(traffic, 0.1))
    for setting, window_h in (("no windows", None), ("one-hour windows", 1)):
        runs, lived = defaultdict(list), defaultdict(list)
        for seed in seeds:
            problem = delivery_day(network, orders, seed, window_h)
            plan = solve(problem, JobContext(traffic, seconds, seed))
            assert not plan.unassigned
            runs["ours"].append((plan.cost, drive(problem, traffic, tours_of(plan))))
            for peer, weights in zip(_PEERS, (free, traffic), strict=True):
                scenario = resolve(problem, zone=ZoneInfo(network.time_zone))
                tours, expected = pyvrp_tours(
                    scenario, _mean_matrix(problem, weights, window_h), seconds, seed
                )
                runs[peer].append((expected, drive(problem, traffic, tours)))
            for name, own in runs.items():
                command = PlanCommand(plan_id="day", kind="dispatch", problem=problem, routes=own[-1][1])
                lived[name].append(PlannedDay(network, command, policy="rerouting", seed=seed).run())
        note = f"{orders} orders, mean of {len(seeds)} seeds"
        yield from _rows(setting, runs, note)
        yield from _lived_rows(setting, lived, note)


def _lived_rows(setting: str, lived: dict[str, list[Outcome]], note: str) -> Iterable[Row]:
    hours = {name: mean(day.on_duty_s for day in days) / 3600 for name, days in lived.items()}
    late = {
        name: mean(sum(late_s > 0 for late_s in day.late_s) for day in days) for name, days in lived.items()
    }
    for peer in _PEERS:
        yield Row(f"{setting}, as driven: time on duty", hours["ours"], "h", peer, hours[peer], note=note)
        if setting != "no windows":
            yield Row(f"{setting}, as driven: late stops", late["ours"], "stops", peer, late[peer], note=note)


def _mean_matrix(problem: VrpProblem, weights: Weights, window_h: int | None) -> np.ndarray:
    """Over the hours in which orders are served: with no windows, the routes end by about 10:00."""
    scenario = resolve(problem, zone=ZoneInfo(weights.network.time_zone))
    tables = RoadTravel(scenario, weights).tables()
    if tables.traffic is None:
        return tables.duration[0]
    times = scenario.origin + np.arange(7.125, 19 if window_h else 10, 0.25) * 3600 - tables.epoch
    pace = tables.traffic.pace[:, np.searchsorted(tables.traffic.changes, times)].mean(axis=1)
    return tables.duration[0] * pace[tables.traffic.profile[0]]


def _rows(setting: str, runs: dict[str, list[tuple[float, list[Route]]]], note: str) -> Iterable[Row]:
    def cost(name: str) -> float:
        return mean(sum(route.cost for route in routes) for _, routes in runs[name])

    def late(name: str) -> float:
        return mean(
            sum(visit.late_s > 0 for route in routes for visit in route.visits) for _, routes in runs[name]
        )

    for peer in _PEERS:
        yield Row(f"{setting}: time on duty", cost("ours") / 3600, "h", peer, cost(peer) / 3600, note=note)
        if setting != "no windows":
            yield Row(f"{setting}: late stops", late("ours"), "stops", peer, late(peer), at_most=0, note=note)
    expected = mean(expected for expected, _ in runs[_PEERS[0]])
    gain = delta_2(expected, cost(_PEERS[0]), cost("ours"))
    yield Row(
        f"{setting}: Δ2 against {_PEERS[0]}",
        gain,
        "",
        note=f"the paper: about 0.2; L(P1) {expected / 3600:.2f} h",
    )
