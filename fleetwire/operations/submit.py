"""Sending a job, and waiting for its outcome. Only Kafka is needed; Redis adds progress."""

import asyncio
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import orjson
import redis

from fleetwire.cli.terminal import note, plain, print_json, stages
from schemas.errors import FleetwireError, InputError
from schemas.messages.jobs import Job, Result, ResultPart, encode_with, join_parts
from schemas.problems.kinds import parse_problem
from schemas.tables.documents import read_json
from schemas.topics import Topic
from streams.bus.clients import OUTAGES
from streams.bus.connection import Bus, open_bus
from streams.bus.follower import follow, read_topics
from streams.jobs.store import JobStore


def read_job(file: Path, options: dict[str, Any]) -> Job:
    """Checked as the agents will check it. `options` that are not None override the file."""
    document = read_json(file)
    if not isinstance(document, dict):
        raise InputError(f"{file}: a job or a problem is a JSON object")
    if "problem" not in document:
        if options["kind"] is None:
            raise InputError(f"{file} has no `problem`; if the whole file is the problem, give --kind")
        document = {"problem": document}
    given = {name: value for name, value in options.items() if value is not None}
    job = Job.parse({"job_id": uuid.uuid4().hex[:12]} | document | given, str(file))
    solver = (job.problem or {}).get("solver")
    if options.get("time_limit_s") and isinstance(solver, dict):  # a saved count would end the job first
        solver.pop("iterations", None)
        solver.pop("patience", None)
    if not job.cancelled:
        parse_problem(Job.decode(job.encode()))
    return job


async def send_job(job: Job, wait: bool, as_json: bool) -> None:
    async with open_bus() as bus:
        if not wait:
            await bus.send(Topic.JOBS, job.job_id, job)
            print_json({"job_id": job.job_id}) if as_json else print(plain(job.job_id))
            return
        outcome = await _send_and_show(bus, job, as_json)
    if outcome.status != "succeeded":
        raise FleetwireError(plain(f"job {job.job_id} {outcome.status}: {outcome.error or 'on request'}"))


async def cancel_job(job_id: str, as_json: bool) -> None:
    job = Job.parse({"job_id": job_id, "cancelled": True})
    async with open_bus() as bus:
        for _ in range(20):  # a job sent a moment ago may not have reached the agents
            if await JobStore(bus).state(job_id):
                await _send_and_show(bus, job, as_json)
                return
            await asyncio.sleep(0.1)
    raise InputError(f"there is no job {job_id!r}")


async def _send_and_show(bus: Bus, job: Job, as_json: bool) -> Result:
    with stages() as show:
        watching = asyncio.create_task(_show_progress(JobStore(bus), job.job_id, show))
        try:
            outcome, message = await run_job(bus, job)
        finally:
            watching.cancel()
    if as_json:
        print(message.decode(), flush=True)
    else:
        note(f"job {outcome.job_id} {outcome.status}" + (f" in {outcome.run_s:g} s" if outcome.run_s else ""))
        if (result := orjson.loads(message).get("result")) is not None:
            print(plain(orjson.dumps(result, option=orjson.OPT_INDENT_2).decode()))
    return outcome


async def run_job(bus: Bus, job: Job) -> tuple[Result, bytes]:
    """Send a job. Returns its outcome, and the same as JSON with the whole result in it."""
    key = job.job_id.encode()
    async with follow(bus, [Topic.RESULTS]) as results:
        await bus.send(Topic.JOBS, job.job_id, job)
        message = None
        while message is None:
            records = (record for each in await results.poll() for record in each.records)
            message = next((record.value for record in records if record.key == key), None)
    outcome = Result.decode(message)
    if outcome.result_parts:
        message = encode_with(outcome, join_parts(outcome, await _parts(bus, outcome)))
    return outcome, message


async def _parts(bus: Bus, outcome: Result) -> list[ResultPart]:
    """They were published between the job's end and its outcome. The margin is for clocks that differ."""
    since = outcome.time.timestamp() - 600 if outcome.time else None
    return [
        ResultPart.decode(record.value)
        async for batch in read_topics(bus, [Topic.RESULT_PARTS], since=since)
        for each in batch
        for record in each.records
        if record.key == outcome.job_id.encode()
    ]


async def _show_progress(store: JobStore, job_id: str, show: Callable[..., None]) -> None:
    show(f"job {job_id}: waiting for an agent")
    with suppress(redis.RedisError, *OUTAGES):
        while True:
            await asyncio.sleep(0.3)
            if (state := await store.state(job_id)) and (report := state.progress):
                done = "" if report.fraction is None else f"{report.fraction:.0%} "
                best = "" if report.best_cost is None else f"best cost {report.best_cost:,.6g}"
                show(f"job {job_id}: {report.stage}", done + best)
            elif state:
                show(f"job {job_id}: {state.status}")
