"""Janáček, "Delivery day optimisation as a part of distribution system design"."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure as Canvas

from fleetwire.reproduce.figure import Figure
from graphstore.arrays import F64
from schemas.problems.days import DaysProblem
from workers.context import JobContext
from workers.days.job import solve

_TODAY = ("Mon+Thu", "Wed+Fri", "Tue+Thu", "Mon+Wed")
_CASES: tuple[tuple[str, dict[int, list[str]], int, str], ...] = (
    ("today's days", {}, 320, ""),
    ("2 may also take Mon+Wed, and 3 Mon+Thu", {2: ["Mon+Wed"], 3: ["Mon+Thu"]}, 220, ""),
    (
        "3 may take Mon+Wed too",
        {2: ["Mon+Wed"], 3: ["Mon+Thu", "Mon+Wed"]},
        180,
        "not in the paper: 80 + 80 + 20 by its arithmetic",
    ),
)


class Region(NamedTuple):
    """A column of the paper's tables 1 and 2."""

    customers: int
    capacities: tuple[int, ...]
    customers_per_tree: int
    score_ratio: float  # the P-tree score of many trees over that of one


REGIONS = (
    Region(18, (200, 200), 5, 1385 / 1407),
    Region(35, (224, 224, 224), 5, 2088 / 2299),
    Region(36, (400, 220, 220), 6, 2380 / 2173),
)
_METHODS = ("one-tree", "many-trees", "default")
_MEASURES = ("P-tree score", "km", "routes")


def valley(further_patterns: dict[int, list[str]]) -> DaysProblem:
    """Customers 1 to 4 lie 10, 20, 30 and 40 km up a dead-end road."""
    customers = [
        {"id": n, "x": 10 * n, "y": 0, "quantity": 5, "patterns": [days, *further_patterns.get(n, [])]}
        for n, days in enumerate(_TODAY, 1)
    ]
    return DaysProblem.parse(
        {"depot": {"x": 0, "y": 0}, "vehicles": [{"capacity": 30}], "customers": customers}
    )


def figures() -> list[Figure]:
    return [
        Figure.exact(f"valley, km: {case}", km, solve(valley(further), JobContext()).cost, note)
        for case, further, km, note in _CASES
    ]


def experiments(out: Path, draws: int = 10) -> list[Figure]:
    """One tree against many, by the P-tree model and by the routes that follow."""
    measured = np.array(
        [
            [[_measure(region, seed, method) for method in _METHODS] for seed in range(draws)]
            for region in REGIONS
        ]
    )  # (regions, draws, methods, measures)
    _plot(out / "delivery-days-trees.png", measured.mean(axis=1))
    found = []
    for region, plans in zip(REGIONS, measured, strict=True):
        ratios = plans[:, 1, 0] / plans[:, 0, 0]
        means = zip(_METHODS, plans.mean(axis=0), strict=True)
        found.append(
            Figure(
                f"{region.customers} customers: P-tree score of many trees over one",
                f"{region.score_ratio:.2f}",
                f"{ratios.mean():.2f} ({ratios.min():.2f} to {ratios.max():.2f})",
                None,
                ", ".join(
                    f"{method} {km:.0f} km in {routes:.1f} routes" for method, (_, km, routes) in means
                ),
            )
        )
    return found


def _measure(region: Region, seed: int, method: str) -> tuple[float, float, float]:
    """_MEASURES for random customers that are visited twice a week. They are NaN if the week does not fit."""
    count, per_tree = region.customers, region.customers_per_tree
    rng = np.random.default_rng([count, seed])
    mean = 0.7 * sum(region.capacities) * 5 / (2 * count)  # fills 70% of the fleet
    customers = [
        {"id": n, "x": x, "y": y, "quantity": round(mean * rng.uniform(0.7, 1.3)), "frequency": 2}
        for n, (x, y) in enumerate(rng.uniform(-40, 40, (count, 2)).tolist(), 1)
    ]
    problem = {
        "depot": {"x": 0, "y": 0},
        "vehicles": [{"capacity": capacity} for capacity in region.capacities],
        "customers": customers,
        "solver": {"method": method, "iterations": 30_000},
        # Our days may hold more customers than the paper's P × Q, so the trees are as many as that takes.
        "tree_model": {"trees": -(-count // per_tree), "customers_per_tree": per_tree},
    }
    plan = solve(DaysProblem.parse(problem), JobContext())
    if plan.faults or not plan.tree_score:
        return np.nan, np.nan, np.nan
    return sum(filter(None, plan.tree_score.by_day)), plan.cost, sum(len(day.routes) for day in plan.days)


def _plot(path: Path, means: F64) -> None:
    """`means` is (regions, methods, measures)."""
    canvas, places = Canvas(figsize=(12, 4), layout="constrained"), np.arange(len(REGIONS))
    for measure, axes in enumerate(canvas.subplots(1, len(_MEASURES))):
        for n, method in enumerate(_METHODS):
            axes.bar(places + 0.27 * (n - 1), means[:, n, measure], 0.25, label=method)
        axes.set_xticks(places, [str(region.customers) for region in REGIONS])
        axes.set(xlabel="customers", ylabel=f"{_MEASURES[measure]} of the week")
    canvas.legend(_METHODS, loc="outside upper center", ncols=len(_METHODS), frameon=False)
    canvas.savefig(path, dpi=100)
