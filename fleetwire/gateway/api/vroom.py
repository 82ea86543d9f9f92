"""VROOM's HTTP call, as vroom-express serves it. The problem runs as a `vrp` job, on live weights."""

import asyncio
import time
import uuid
from typing import Any

import orjson
from fastapi import APIRouter, Request, Response
from starlette.requests import ClientDisconnect

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.answers import Refusal, json_response
from fleetwire.gateway.backend import Backend, TheBackend
from fleetwire.gateway.bodies import accept, checked, parse_body, to_record
from fleetwire.gateway.file_work import takes_model
from schemas.errors import InputError
from schemas.formats.vrp.vroom import VroomInput, is_vroom, parse_vroom
from schemas.formats.vrp.vroom_output import vroom_output
from schemas.limits import MAX_MESSAGE_BYTES
from schemas.messages.incoming import TooBig
from schemas.messages.jobs import Job
from schemas.problems.vrp_plan import VrpPlan
from schemas.problems.vrp_resolver import resolve
from schemas.tables.documents import parse_json
from schemas.topics import Topic
from streams.bus.records import Outgoing

MAX_LIMIT_S = 300
MAX_QUEUED_S = 120  # on top of the time limit

_POLL_S = 0.1
_INTERNAL, _INPUT, _ROUTING, _TOO_LARGE = 1, 2, 3, 4  # VROOM's codes

router = APIRouter(tags=["VROOM"])


@router.get("/health", include_in_schema=False)
@router.get("/vroom/health", include_in_schema=False)
async def vroom_health(backend: TheBackend) -> Response:
    """200 with no body, once the gateway is ready."""
    return Response(status_code=200 if backend.role.ready() else 500)


@router.post("/", dependencies=[allow()], include_in_schema=False)
@router.post("/vroom/", dependencies=[allow()], include_in_schema=False)
@router.post("/vroom", dependencies=[allow()], openapi_extra=takes_model(VroomInput))
async def solve_vroom(request: Request, backend: TheBackend) -> Response:
    """VROOM's input gives VROOM's output, and its errors `code` and `error`. `POST /` does the same."""
    began = time.monotonic()
    warnings: list[str] = []
    try:
        source, job, record = await parse_body(request, lambda body: _read(body, warnings))
    except InputError as error:
        return _error(413, _TOO_LARGE, error) if isinstance(error, TooBig) else _error(400, _INPUT, error)
    except Refusal as refusal:
        return _error(
            refusal.status_code, _TOO_LARGE if refusal.status_code == 413 else _INPUT, refusal.detail
        )
    loaded = time.monotonic()
    await accept(backend.bus, [record])
    outcome = await _wait(job, request, backend)
    if outcome is None:
        return _error(500, _INTERNAL, "no worker finished the job in time")
    if (
        outcome["status"] != "succeeded"
    ):  # the input has passed, so what remains is mostly a place off the map
        code = _ROUTING if outcome["status"] == "failed" and not source.tables else _INTERNAL
        return _error(500, code, outcome.get("error") or "the job was cancelled")
    output = await asyncio.to_thread(_write, source, outcome["result"], warnings)
    spent = {"loading": loaded - began, "solving": time.monotonic() - loaded, "routing": 0}
    output["summary"]["computing_times"] = {name: round(seconds * 1000) for name, seconds in spent.items()}
    return json_response(output)


def _read(body: bytes, warnings: list[str]) -> tuple[VroomInput, Job, Outgoing]:
    document = parse_json(checked(body, MAX_MESSAGE_BYTES), "the body")
    if not isinstance(document, dict) or not is_vroom(document):
        raise InputError("the body needs vehicles, and jobs or shipments")
    source = parse_vroom(document, "the body", warnings.append)
    problem = source.problem("the body")
    resolve(problem, time.time())  # refuses what contradicts itself
    limit_s = source.options.l if source.options else None
    job = Job(
        job_id=f"vroom-{uuid.uuid4().hex}",
        kind="vrp",
        problem=problem.model_dump(mode="json", exclude_defaults=True),
        time_limit_s=limit_s and min(limit_s, MAX_LIMIT_S),
    )
    return source, job, to_record(Topic.JOBS, job.job_id, job)


async def _wait(job: Job, request: Request, backend: Backend) -> dict[str, Any] | None:
    """The outcome. A job that nobody waits for any more is cancelled."""
    deadline = time.monotonic() + (job.time_limit_s or 0) + MAX_QUEUED_S
    while (outcome := await backend.jobs.outcome(job.job_id)) is None:
        if (gone := await request.is_disconnected()) or time.monotonic() > deadline:
            await accept(
                backend.bus, [to_record(Topic.JOBS, job.job_id, Job(job_id=job.job_id, cancelled=True))]
            )
            if gone:
                raise ClientDisconnect
            return None
        await asyncio.sleep(_POLL_S)
    return dict(await asyncio.to_thread(orjson.loads, outcome))


def _write(source: VroomInput, result: object, warnings: list[str]) -> dict[str, Any]:
    plan = VrpPlan.parse(result)
    output = vroom_output(source, plan, as_served=True)
    return output | ({"warnings": warnings + plan.warnings} if warnings or plan.warnings else {})


def _error(status: int, code: int, cause: object) -> Response:
    return json_response({"code": code, "error": str(cause)}, status)
