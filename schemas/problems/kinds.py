"""Which model checks each kind of job."""

import importlib

from schemas.base import Model
from schemas.messages.jobs import Job


def parse_problem(job: Job) -> Model:
    """Raises InputError. The kind `vrp` has `schemas.problems.vrp.VrpProblem`, and so on."""
    assert job.kind is not None
    module = importlib.import_module(f"schemas.problems.{job.kind}")
    model: type[Model] = getattr(module, f"{job.kind.capitalize()}Problem")
    return model.parse(job.problem, "problem")
