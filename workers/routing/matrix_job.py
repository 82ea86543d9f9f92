"""The `matrix` job."""

from collections.abc import Sequence
from functools import partial
from time import monotonic

import numpy as np

from graphstore.arrays import F32, F64
from graphstore.routing.matrices.exact import exact_matrix
from graphstore.routing.matrices.frozen import Locations
from graphstore.routing.router import router_for
from schemas.base import to_time
from schemas.errors import FleetwireError
from schemas.problems.matrix import Interval, MatrixProblem, MatrixResult
from schemas.problems.route import Endpoint
from workers.context import JobContext, Progress
from workers.routing.places import locate, weights_of


def solve(problem: MatrixProblem, context: JobContext) -> MatrixResult:
    """Part of a matrix is of no use, so it raises FleetwireError when cancelled or out of time."""
    weights, vehicle = weights_of(context), problem.vehicle_class
    router = router_for(weights, vehicle, problem.length_weight)
    first = problem.depart_at.timestamp() if problem.depart_at else round(context.now, 3)

    def places(ends: Sequence[Endpoint], name: str, time: float) -> Locations:
        stops = locate(weights.network, vehicle, ends, f"{name}[{{}}]".format, lambda index: (time, time))
        return [stop.places for stop in stops]

    def report(interval: int, fraction: float) -> None:
        done = (interval + fraction) / problem.intervals
        if context.cancelled():
            raise FleetwireError("the matrix was cancelled")
        if done and context.time_limit_s and monotonic() - context.started > context.time_limit_s:
            raise FleetwireError(f"the time limit of {context.time_limit_s:g} s passed with {done:.0%} done")
        context.report(Progress("routing", done))

    intervals = []
    for index in range(problem.intervals):
        report(index, 0.0)
        time = first + index * problem.interval_s
        sources = places(problem.sources, "sources", time)
        targets = places(problem.targets, "targets", time) if problem.targets else sources
        matrix = exact_matrix(router, sources, targets, time, partial(report, index))
        intervals.append(
            Interval.model_construct(
                depart_at=to_time(time),
                durations_s=_cells(matrix.duration_s, 3),
                distances_m=_cells(matrix.distance_m, 3),
                costs=_cells(matrix.cost, 6),
            )
        )
    return MatrixResult(weights_version=weights.version, intervals=intervals)


def _cells(values: F32 | F64, digits: int) -> list[list[float | None]]:
    wide = values.astype(np.float64)
    rows: list[list[float | None]] = np.where(wide == np.floor(wide), wide, wide.round(digits)).tolist()
    for row, column in np.argwhere(np.isinf(values)).tolist():
        rows[row][column] = None
    return rows
