"""The paper "Goods Transportation Problem Solving via Routing Algorithm".

Its graph is not published, so ours comes from its generator, with the same sizes.
"""

from itertools import pairwise
from pathlib import Path
from typing import Any

from fleetwire.pictures.restock import save_sweep_picture
from fleetwire.reproduce.figure import Figure
from schemas.problems.restock import RestockPlan, RestockProblem
from workers.context import JobContext
from workers.restock.generator import Recipe, generate
from workers.restock.job import solve

# The paper's table I: segments and cost, by capacity.
_TABLE = {10: (22, 68360.5), 15: (16, 48142.7), 20: (14, 42781.1), 22: (13, 40764.5), 23: (9, 26577.2)}


def _solved(capacities: list[int], **solver: Any) -> RestockPlan:
    changes = {"capacities": capacities, "solver": solver}
    return solve(RestockProblem.parse(dict(generate(Recipe(), seed=0)) | changes), JobContext())


def figures() -> list[Figure]:
    plan = _solved([], method="threshold")
    sweep = _solved(list(_TABLE), method="threshold").sweep
    falls = all(b.segments <= a.segments for a, b in pairwise(sweep)) and sweep[-1].cost < sweep[0].cost
    return [
        Figure.exact("units delivered, of 90 wanted and 100 in stock", 90, plan.delivered),
        Figure.exact("units left over", 10, plan.remaining_supply + plan.left_on_trucks),
        Figure(
            f"segments fall with capacities {', '.join(map(str, _TABLE))}",
            ", ".join(str(segments) for segments, _ in _TABLE.values()),
            ", ".join(str(row.segments) for row in sweep),
            falls,
            "another graph of the same generator: only the fall is compared",
        ),
    ]


def experiments(out: Path) -> list[Figure]:
    """The capacity sweep, by the paper's algorithm and by the default."""
    capacities = list(range(10, 31))
    sweeps = {
        method: _solved(capacities, method=method, iterations=5_000).sweep
        for method in ("threshold", "default")
    }
    save_sweep_picture(out / "restocking-sweep.png", sweeps)
    return [
        Figure(
            f"cost at capacity {ours.capacity}, as a share of that at 10",
            f"{_TABLE[ours.capacity][1] / _TABLE[10][1]:.2f}",
            f"{ours.cost / sweeps['threshold'][0].cost:.2f}",
            None,
            f"the default search costs {1 - best.cost / ours.cost:.0%} less",
        )
        for ours, best in zip(*sweeps.values(), strict=True)
        if ours.capacity in list(_TABLE)[1:]
    ]
