"""Runs one job, inside a solver process."""

import importlib
import logging
import time
from dataclasses import replace
from types import ModuleType
from typing import Any, get_type_hints

import orjson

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


def job_module(kind: str) -> ModuleType:
    """It has `solve`. It may have `split(problem)` with `merge(problem, results)`."""
    return importlib.import_module(_MODULES[kind])


def carry_out(order: Order, context: JobContext) -> Answer:
    """Never raises."""
    try:
        job = Job.model_validate_json(order.request)
        problem, module = parse_problem(job), job_module(order.kind)
        context = replace(context, time_limit_s=job.time_limit_s, seed=job.seed)
        if isinstance(order, Merge):
            model = get_type_hints(module.merge)["return"]
            results = [model.model_validate(orjson.loads(each)["result"]) for each in order.outcomes]
            return _solved(module.merge(problem, results), context)
        if order.may_split and hasattr(module, "split") and (parts := module.split(problem)):
            return Split([_part(job, part, len(parts)) for part in parts])
        return _solved(module.solve(problem, context), context)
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
