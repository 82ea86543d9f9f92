"""Grigoriev and Kiselev: the gain Δ2 from planning on traffic, and the scatter of their genetic algorithm.

Their city is not published. Ours is the generated one, under the built-in rush hour.
"""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from matplotlib.figure import Figure as Canvas

from fleetwire.reproduce.figure import Figure
from fleetwire.simulator.driving.courses import Atlas
from fleetwire.simulator.script.addresses import Addresses
from graphstore.importers.city import generate_city
from graphstore.network.model import Network
from graphstore.traffic.profile import free_flow, rush_hour
from graphstore.traffic.weights import Weights
from schemas.problems.vrp import SolverOptions, Tour, VrpProblem
from schemas.problems.vrp_plan import Route, VrpPlan
from schemas.problems.vrp_resolver import resolve
from workers.context import JobContext
from workers.vrp.job import solve
from workers.vrp.timing import time_route
from workers.vrp.travel.roads import RoadTravel

WORKDAY = dt.date(2026, 3, 3)
_SCATTER = {200: "5 to 7%", 2_000: "2 to 3%"}  # the paper's, by LocN


def experiments(out: Path, orders: int = 200, runs: int = 5) -> list[Figure]:
    """Δ2 on `runs` days of orders, and as many runs of the genetic algorithm on the first of them."""
    network = generate_city(37, seed=0)
    free, traffic = Weights(network, free_flow(network)), Weights(network, rush_hour(network))
    days = [delivery_day(network, orders, seed) for seed in range(runs)]
    costs = np.array([_static_and_timed(day, free, traffic) for day in days])
    gains, (expected, driven, timed) = [delta_2(*day) for day in costs], costs.mean(axis=0) / 3_600
    found = [
        Figure(
            f"Δ2, {orders} orders",
            "about 0.2",
            f"{np.mean(gains):.2f} ({min(gains):.2f} to {max(gains):.2f})",
            None,
            f"means of {runs} days: L(P1) {expected:.2f} h, H(P1) {driven:.2f} h, H(P2) {timed:.2f} h",
        )
    ]
    default = costs[0, 2]
    evolved = {patience: _baseline_costs(days[0], traffic, patience, runs) for patience in _SCATTER}
    best = min(map(min, evolved.values()))
    for patience, own in evolved.items():
        note = (
            f"worst of {runs} runs; their mean is {np.mean(own) / default - 1:.1%} above the default solver"
        )
        found.append(
            Figure(
                f"scatter at LocN = {patience}", _SCATTER[patience], f"{max(own) / best - 1:.1%}", None, note
            )
        )
    _plot(out / "urban-vrp.png", evolved, default)
    return found


def delivery_day(
    network: Network, orders: int, seed: int, window_h: int | None = None, until_h: int = 19
) -> VrpProblem:
    """Vans of 100 units and orders of 1 to 9, each taking 2 minutes and 12 s a unit.

    With no `window_h` all vans leave at 07:00, as in the paper. With it, each order has a window of that
    length between 07:00 and `until_h`, and each van leaves when it likes.
    """
    random = np.random.default_rng(seed)
    addresses = Addresses(Atlas(network), random)
    points = [addresses.any(random) for _ in range(orders + 20)]
    middle = np.median([[point.lat, point.lon] for point in points], axis=0)
    depot = min(points[orders:], key=lambda point: abs(point.lat - middle[0]) + abs(point.lon - middle[1]))
    wanted = []
    for point in points[:orders]:
        # Some metres off the street's middle, so that no two orders share a position.
        lat, lon = np.array([point.lat, point.lon]) + random.normal(0, 1e-4, 2)
        order = {
            "lat": round(lat, 6),
            "lon": round(lon, 6),
            "quantity": int(random.integers(1, 10)),
            "service_s": 120,
        }
        if window_h:
            opens = int(random.integers(7, until_h + 1 - window_h))
            order |= {"ready": dt.time(opens), "due": dt.time(opens + window_h)}
        wanted.append(order)
    shift = {"ready": "06:00", "due": dt.time(until_h + 2)} if window_h else {"ready": "07:00"}
    van = {"id": "van", "count": max(orders // 10, 2), "capacity": 100, "vehicle_class": "van"} | shift
    fields = {
        "depot": dict(depot),
        "vehicles": [van],
        "orders": wanted,
        "unload_s_per_unit": 12,
        "date": WORKDAY,
    }
    return VrpProblem.parse(fields)


def tours_of(plan: VrpPlan) -> list[Tour]:
    return [Tour.parse(route.model_dump(include={"vehicle", "stops", "depart_at"})) for route in plan.routes]


def drive(problem: VrpProblem, weights: Weights, tours: Sequence[Tour]) -> list[Route]:
    """Keep each tour's stops and start, and take the best roads through this traffic, late or not."""
    scenario = resolve(
        problem.model_copy(update={"warm_start": tours}), zone=ZoneInfo(weights.network.time_zone)
    )
    travel = RoadTravel(scenario, weights)
    return [time_route(scenario, travel, itinerary).route for itinerary in scenario.warm_start]


def delta_2(expected: float, driven: float, timed: float) -> float:
    """The share of a static plan's error, `driven` less `expected`, that the `timed` plan wins back."""
    return (driven - timed) / (driven - expected)


def _static_and_timed(problem: VrpProblem, free: Weights, traffic: Weights) -> tuple[float, float, float]:
    """L(P1), H(P1) and H(P2): the free-flow plan as expected and as driven, and the plan on traffic."""
    counted = problem.model_copy(update={"solver": SolverOptions(iterations=1_000 * len(problem.orders))})
    static, timed = (solve(counted, JobContext(weights)) for weights in (free, traffic))
    return static.cost, sum(route.cost for route in drive(problem, traffic, tours_of(static))), timed.cost


def _baseline_costs(problem: VrpProblem, weights: Weights, patience: int, runs: int) -> list[float]:
    baseline = problem.model_copy(update={"solver": SolverOptions(method="paper-ga", patience=patience)})
    return [solve(baseline, JobContext(weights, seed=seed)).cost for seed in range(runs)]


def _plot(path: Path, runs: dict[int, list[float]], default: float) -> None:
    canvas = Canvas(figsize=(6, 4), layout="constrained")
    axes = canvas.subplots()
    for patience, costs in runs.items():
        axes.plot([f"LocN = {patience}"] * len(costs), np.array(costs) / 3600, "o", alpha=0.7)
    axes.axhline(default / 3600, color="black", linestyle="--", label="the default solver")
    axes.set(
        ylabel="hours on duty", title="Runs of the paper's genetic algorithm", xlim=(-0.5, len(runs) - 0.5)
    )
    axes.legend()
    canvas.savefig(path, dpi=100)
