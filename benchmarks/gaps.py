"""Gaps to the best known solutions of routing benchmarks."""

from collections.abc import Callable
from math import inf
from pathlib import Path
from statistics import mean

from benchmarks.best_known import best_known_cost
from schemas.formats.vrp.reader import read_problem
from workers.context import JobContext
from workers.vrp.job import solve

Solver = Callable[[Path, float, int], float]  # from a file, seconds and a seed to a cost


def our_cost(path: Path, seconds: float, seed: int) -> float:
    """The whole `vrp` job, so its tables and its check count against the limit. All must be served."""
    problem = read_problem(path).problem
    plan = solve(problem, JobContext(time_limit_s=seconds, seed=seed))
    return inf if plan.unassigned else plan.cost


def gap(solver: Solver, path: Path, quick: bool) -> float:
    """In percent, the mean over the seeds."""
    seconds, seeds = (0.5, [1]) if quick else (10.0, [1, 2, 3])
    return 100 * (mean(solver(path, seconds, seed) for seed in seeds) / best_known_cost(path) - 1)


def method(quick: bool) -> str:
    return f"{'0.5 s, seed 1' if quick else '10 s, seeds 1-3'}, one core, compile time excluded"


def instances(folder: Path, pattern: str, quick: bool) -> list[Path]:
    """Smallest first."""
    files = [path for path in folder.glob(pattern) if path.suffix != ".sol"]
    return sorted(files, key=lambda path: path.stat().st_size)[: 1 if quick else None]
