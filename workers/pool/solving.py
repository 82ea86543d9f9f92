"""Runs one job, inside a solver process."""

import importlib
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from types import ModuleType
from typing import Any, get_type_hints

import orjson
from numba.core import event

from schemas.base import Model
from schemas.errors import FleetwireError
from schemas.messages.jobs import Job
from schemas.problems.kinds import parse_problem
from workers.context import JobContext
from workers.pool.protocol import Answer, Failed, Merge, Order, Solved, Split

log = logging.getLogger(__name__)

_MODULES = {
    "route": "workers.routing.route_job",
    "matrix": "workers.routing.matrix_job",
    "vrp": "workers.vrp.job",
    "days": "workers.days.job",
    "restock": "workers.restock.job",
}
_SEARCHES = ("vrp", "days", "restock")  # their results get better with time
_RUNS = 3


def job_module(kind: str) -> ModuleType:
    """It has `solve`. It may have `warm_up(context)`, and `split(problem)` with `merge(problem, results)`."""
    return importlib.import_module(_MODULES[kind])


class CompileWatch(event.Listener):
    """Adds up the time in numba's compiler, and says when that starts and ends."""

    def __init__(self, tell: Callable[[bool], None]) -> None:
        self.seconds = 0.0
        self._tell = tell
        self._depth = 0
        self._since = 0.0

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            self._since = time.monotonic()
            self._tell(True)

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.monotonic() - self._since
            self._tell(False)


def carry_out(
    order: Order, context: JobContext, compiling: CompileWatch, restart: Callable[[], None]
) -> Answer:
    """Never raises. `restart` is called when the job's time starts again."""
    try:
        job = Job.model_validate_json(order.request)
        problem, module = parse_problem(job), job_module(str(job.kind))
        context = replace(context, time_limit_s=job.time_limit_s, seed=job.seed)
        if isinstance(order, Merge):
            model = get_type_hints(module.merge)["return"]
            results = [model.model_validate(orjson.loads(each)["result"]) for each in order.outcomes]
            return _solved(module.merge(problem, results), context)
        if order.may_split and hasattr(module, "split") and (parts := module.split(problem)):
            return Split([_part(job, part, len(parts)) for part in parts])
        for _ in range(_RUNS):
            compiling.seconds = 0
            answer = _solved(module.solve(problem, context), context)
            # A search that lost time to the compiler gets its whole time limit again.
            if job.kind not in _SEARCHES or compiling.seconds <= 0.1 * answer.run_s or context.cancelled():
                break
            restart()
            context = replace(context, started=time.monotonic())
        return answer
    except FleetwireError as error:
        return Failed(str(error))
    except Exception as error:
        log.exception("a solver raised")
        return Failed(f"the solver failed: {error!r}")


def _solved(result: Model, context: JobContext) -> Solved:
    data = result.__pydantic_serializer__.to_json(result, exclude_none=True, by_alias=True)
    return Solved(data, time.monotonic() - context.started)


def _part(job: Job, problem: Model, parts: int) -> bytes:
    """Each part gets its share of the time, so that the limit holds with a single solver too."""
    fields: dict[str, Any] = {
        "problem": problem.model_dump(mode="json", by_alias=True),
        "time_limit_s": job.time_limit_s and job.time_limit_s / parts,
    }
    return job.model_copy(update=fields).encode()
