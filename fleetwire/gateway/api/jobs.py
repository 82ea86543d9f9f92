"""Jobs and their results."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.answers import Refusal, json_response
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.bodies import Accepted, accept, decode_one, parse_body, takes, to_record
from schemas.base import Id, Model
from schemas.messages.jobs import Job, JobState, Result
from schemas.topics import Topic
from streams.bus.records import Outgoing

MAX_WAIT_S = 300
_POLL_S = 0.2

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"], dependencies=[allow()])


class Jobs(Model):
    """The newest first."""

    jobs: list[JobState]


def _record(body: bytes) -> Outgoing:
    job = decode_one(Job, body)
    return to_record(Topic.JOBS, job.job_id, job)


@router.post("", status_code=202, openapi_extra=takes(Job))
async def send_job(request: Request, backend: TheBackend) -> Accepted:
    """Start a job. If its `problem` is at fault, its outcome is `failed`, with the cause."""
    return await accept(backend.bus, [await parse_body(request, _record)])


@router.get("", response_model_exclude_none=True)
async def list_jobs(backend: TheBackend, limit: Annotated[int, Query(ge=1, le=1_000)] = 50) -> Jobs:
    """The newest jobs."""
    return Jobs(jobs=await backend.jobs.recent(limit))


@router.get("/{job_id:path}/result", response_model=Result)
async def get_result(
    job_id: Id,
    backend: TheBackend,
    wait_s: Annotated[float, Query(ge=0, le=MAX_WAIT_S, description="How long to wait for the end")] = 0,
) -> Response:
    """The outcome with its whole result, however large. 409 while the job is queued or running."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + wait_s
    while (outcome := await backend.jobs.outcome(job_id)) is None:
        if loop.time() >= deadline:
            state = await get_job(job_id, backend)
            raise Refusal(409, f"job {job_id!r} has no result yet; it is {state.status}", "NotFinished")
        await asyncio.sleep(_POLL_S)
    return json_response(outcome)


@router.get("/{job_id:path}", response_model_exclude_none=True)
async def get_job(job_id: Id, backend: TheBackend) -> JobState:
    """Status and progress."""
    state = await backend.jobs.state(job_id)
    if state is None:
        raise Refusal(404, f"no job {job_id!r} is known; one just sent appears once an agent has read it")
    return state


@router.delete("/{job_id:path}", status_code=202)
async def cancel_job(job_id: Id, backend: TheBackend) -> Accepted:
    """Cancel a job. Its outcome keeps the best result found so far."""
    return await accept(backend.bus, [to_record(Topic.JOBS, job_id, Job(job_id=job_id, cancelled=True))])
