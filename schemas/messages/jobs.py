"""`fleet.jobs`, `fleet.results` and `fleet.result-parts`: work for the pools, and what came of it."""

import base64
import gzip
from collections.abc import Iterable
from typing import Any, Literal, Self

import orjson
from pydantic import Field, model_validator

from schemas.base import Id, Message, Model, Time
from schemas.errors import FleetwireError
from schemas.limits import MAX_MESSAGE_BYTES, MAX_NESTING, MAX_TIME_LIMIT_S
from schemas.messages.incoming import Incoming

JobKind = Literal["route", "matrix", "vrp", "days", "restock"]
Outcome = Literal["succeeded", "failed", "cancelled"]


def _check_nesting(problem: dict[str, Any]) -> None:
    level: list[Any] = [problem]
    for _ in range(MAX_NESTING):
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [member for each in members for member in each if isinstance(member, dict | list)]
    if level:
        raise ValueError(f"problem: nested more than {MAX_NESTING} deep")


class Job(Incoming):
    """Starts a job, or cancels it. An id runs once: sending it again repeats its outcome. Key: the job."""

    max_values = MAX_MESSAGE_BYTES  # it may hold a matrix, so only its size limits them

    job_id: Id
    kind: JobKind | None = Field(default=None, description="Required unless `cancelled`")
    problem: dict[str, Any] | None = Field(default=None, description="Required unless `cancelled`")
    time_limit_s: float | None = Field(
        default=None, gt=0, le=MAX_TIME_LIMIT_S, description="From when a worker starts on it"
    )
    seed: int = Field(default=0, ge=0, lt=2**63)
    cancelled: bool = False

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        if not self.cancelled and self.kind is None:
            raise ValueError("kind: a job needs a kind")
        if not self.cancelled and self.problem is None:
            raise ValueError("problem: a job needs a problem")
        _check_nesting(self.problem or {})
        return self


class Result(Message):
    """A job's one outcome. It may come twice, byte for byte the same. Key: the job."""

    job_id: Id
    status: Outcome
    kind: JobKind | None = None
    time: Time | None = Field(default=None, description="When the job ended")
    run_s: float | None = Field(default=None, description="How long the solver ran")
    result: dict[str, Any] | None = Field(default=None, description="If cancelled, the best found until then")
    result_parts: int | None = Field(
        default=None, description="Instead of `result`: how many messages on `result-parts` hold it"
    )
    error: str | None = None


class ResultPart(Message):
    """A piece of a result too large for one message, sent before its `Result`. Key: the job."""

    job_id: Id
    part: int = Field(ge=0, description="From 0")
    data: str = Field(description="Base64. Decoded and joined in order, the parts are the gzipped `result`")


def join_parts(outcome: Result, parts: Iterable[ResultPart]) -> bytes:
    """The JSON of an outcome's `result`. `parts` may hold repeats, in any order."""
    data = {part.part: part.data for part in parts if part.job_id == outcome.job_id}
    wanted = range(outcome.result_parts or 0)
    if missing := [number for number in wanted if number not in data]:
        raise FleetwireError(f"part {missing[0]} of the result of job {outcome.job_id!r} is gone")
    return gzip.decompress(b"".join(base64.b64decode(data[number]) for number in wanted))


def encode_with(outcome: Result, result: bytes) -> bytes:
    """Encode an outcome around a `result` that is JSON already, without parsing it."""
    fields = outcome.model_dump(mode="json", exclude_none=True, exclude={"result_parts"})
    return orjson.dumps(fields | {"result": orjson.Fragment(result)})


class JobProgress(Model):
    """A solver's last report."""

    stage: str
    fraction: float | None = None
    best_cost: float | None = None
    iterations: int | None = None


class JobState(Model):
    """Where a job stands."""

    job_id: Id
    kind: JobKind | None = None
    status: Literal["queued", "running"] | Outcome
    submitted_at: Time
    started_at: Time | None = None
    finished_at: Time | None = None
    attempts: int = Field(default=0, description="How often a worker has started on it")
    progress: JobProgress | None = None
    error: str | None = None
