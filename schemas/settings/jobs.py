"""The size of the worker pools, and how long jobs are remembered."""

from pydantic import Field

from schemas.settings.base import EnvironmentSettings
from schemas.topics import DAY_S


class JobSettings(EnvironmentSettings):
    """A worker with 0 solvers for a pool stays out of that pool."""

    quick_solvers: int = Field(default=1, ge=0, le=256, description="Processes for routes and small matrices")
    long_solvers: int = Field(default=1, ge=0, le=256, description="Processes for plans and large matrices")
    solver_threads: int = Field(default=1, ge=1, le=256, description="Cores that one long job may use")
    job_retention_s: int = Field(
        default=DAY_S, ge=1, le=5 * DAY_S, description="How long Redis keeps an ended job, and so its id"
    )
