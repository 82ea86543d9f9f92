"""Delivery days on Cordeau's instances: the default beside the paper's one-tree and many-trees heuristics.

Each runs on one core with seed 0; compiling is excluded. The default gets 30 s. Each heuristic gets 3 s, for
its days and then for the routing of those days by the same search. The heuristics know no limit on a route's
duration, nor can one tree see single vehicles, so their days cannot always be routed: their means are over
the instances where they can, beside the default's on the same. Gaps are to `best_known_cost`.
"""

import csv
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from benchmarks.report import Row
from schemas.formats.days import read_days_problem
from schemas.problems.days import DaysSolverOptions, Method
from workers.context import JobContext
from workers.days.job import solve

_LIMITS_S: dict[Method, float] = {"default": 30, "one-tree": 3, "many-trees": 3}


def _gap(path: Path, best: float, method: Method, limit_s: float) -> float | None:
    """None for a plan that breaks a limit."""
    problem = read_days_problem(path).model_copy(update={"solver": DaysSolverOptions(method=method)})
    plan = solve(problem, JobContext(time_limit_s=limit_s))
    return None if plan.faults else 100 * (plan.cost / best - 1)


def run(data: Path, quick: bool) -> Iterator[Row]:
    with (data / "pvrp" / "best_known.csv").open() as file:
        best = {row["instance"]: float(row["best_known_cost"]) for row in csv.DictReader(file)}
    gaps: dict[Method, dict[str, float]] = {method: {} for method in _LIMITS_S}
    names = ["p01", "pr01"] if quick else list(best)
    for name in ("p01", "pr01"):  # loads the kernels for routes with and without a limit on time
        _gap(data / "pvrp" / f"{name}.txt", best[name], "default", 0.1)
    for name in names:
        for method, limit_s in _LIMITS_S.items():
            if (
                gap := _gap(data / "pvrp" / f"{name}.txt", best[name], method, 1 if quick else limit_s)
            ) is not None:
                gaps[method][name] = gap
        note = ", ".join(
            f"{method} {found[name]:.2f}%" if name in found else f"{method} infeasible"
            for method, found in gaps.items()
        )
        yield Row(f"{name} gap", gaps["default"].get(name, float("nan")), "%", note=note)
    ours = gaps.pop("default")
    yield Row("infeasible plans", len(names) - len(ours), f"of {len(names)}", at_most=0)
    yield Row("mean gap to the best known", mean(ours.values()), "%", at_most=0.5)
    for method, theirs in gaps.items():
        if both := theirs.keys() & ours.keys():
            means = [mean(found[name] for name in both) for found in (ours, theirs)]
            yield Row(
                "mean gap", means[0], "%", method, means[1], note=f"on the {len(both)} that it can route"
            )
