"""Janáček, "Delivery day optimisation as a part of distribution system design"."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure as Canvas

from fleetwire.reproduce.figure import Figure
from schemas.problems.days import DaysPlan, DaysProblem
from workers.context import JobContext
from workers.days.job import solve

_TODAY = ("Mon+Thu", "Wed+Fri", "Tue+Thu", "Mon+Wed")
_CASES: tuple[tuple[str, dict[int, list[str]], int], ...] = (
    ("today's days", {}, 320),
    ("2 may also take Mon+Wed, and 3 Mon+Thu", {2: ["Mon+Wed"], 3: ["Mon+Thu"]}, 220),
    ("3 may take Mon+Wed too", {2: ["Mon+Wed"], 3: ["Mon+Thu", "Mon+Wed"]}, 180),
)
# The paper's tables 1 and 2: customers, vehicle capacities, Q, and the P-tree scores of one tree and of many.
_REGIONS = {
    "Pre": (18, (200, 200), 5, (1407, 1385)),
    "Ban": (35, (224, 224, 224), 5, (2299, 2088)),
    "Nit": (36, (400, 220, 220), 6, (2173, 2380)),
}
_METHODS = ("one-tree", "many-trees", "default")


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
        Figure.exact(f"valley, km: {case}", km, solve(valley(further), JobContext()).cost)
        for case, further, km in _CASES
    ]


def _region(name: str, method: str) -> DaysPlan:
    """A region of the paper's size and fleet, with random customers that are visited twice a week."""
    count, capacities, per_tree, _ = _REGIONS[name]
    rng = np.random.default_rng(count)
    mean = 0.7 * sum(capacities) * 5 / (2 * count)  # fills 70% of the fleet
    customers = [
        {"id": n, "x": x, "y": y, "quantity": round(mean * rng.uniform(0.7, 1.3)), "frequency": 2}
        for n, (x, y) in enumerate(rng.uniform(-40, 40, (count, 2)).tolist(), 1)
    ]
    problem = {
        "depot": {"x": 0, "y": 0},
        "vehicles": [{"capacity": capacity} for capacity in capacities],
        "customers": customers,
        "solver": {"method": method, "iterations": 30_000},
        # Our days may hold more customers than the paper's P × Q, so the trees are as many as that takes.
        "tree_model": {"trees": -(-count // per_tree), "customers_per_tree": per_tree},
    }
    return solve(DaysProblem.parse(problem), JobContext())


def experiments(out: Path) -> list[Figure]:
    """One tree against many, by the P-tree model and by the routes that follow."""
    plans = {name: [_region(name, method) for method in _METHODS] for name in _REGIONS}
    scores = {
        name: [sum(filter(None, plan.tree_score.by_day)) if plan.tree_score else 0 for plan in region]
        for name, region in plans.items()
    }
    costs = {name: [plan.cost for plan in region] for name, region in plans.items()}
    _plot(out / "delivery-days-trees.png", {"P-tree score": scores, "route length, km": costs})
    return [
        Figure(
            f"region of {count} customers: P-tree score of many trees over one",
            f"{many / one:.2f}",
            f"{scores[name][1] / scores[name][0]:.2f}",
            None,
            "random customers; routed km: "
            + ", ".join(f"{p.method} {p.cost:.0f}{' (incomplete)' * bool(p.faults)}" for p in plans[name]),
        )
        for name, (count, _, _, (one, many)) in _REGIONS.items()
    ]


def _plot(path: Path, measures: dict[str, dict[str, list[float]]]) -> None:
    canvas = Canvas(figsize=(10, 4), layout="constrained")
    for axes, (measure, regions) in zip(canvas.subplots(1, len(measures)), measures.items(), strict=True):
        for n, method in enumerate(_METHODS):
            axes.bar(
                np.arange(len(regions)) + 0.27 * (n - 1), [v[n] for v in regions.values()], 0.25, label=method
            )
        axes.set_xticks(range(len(regions)), [f"{_REGIONS[name][0]} customers" for name in regions])
        axes.set_ylabel(measure)
        axes.legend(frameon=False)
    canvas.savefig(path, dpi=130)
