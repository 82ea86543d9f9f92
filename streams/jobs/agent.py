"""`fleet.jobs`: check each job, record it, and pass it to its pool's topic."""

import asyncio
from functools import partial

from schemas.base import Id
from schemas.errors import InputError
from schemas.messages.incoming import Incoming
from schemas.messages.jobs import Job
from schemas.problems.kinds import parse_problem
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.consumer import Subscription
from streams.bus.dead_letters import dead_letter
from streams.bus.records import Batch, Outgoing, Record
from streams.jobs import scripts
from streams.jobs.outcomes import end_job
from streams.jobs.recovery import ensure_complete
from streams.jobs.store import POOL_TOPICS, JobStore, Pool

MAX_QUICK_CELLS = 10_000


class _Named(Incoming):
    """As much of a faulty job as is needed to answer its sender."""

    max_values = Job.max_values

    job_id: Id


def job_subscription(bus: Bus) -> Subscription:
    store = JobStore(bus)
    return Subscription("jobs", [Topic.JOBS], partial(_handle, store), max_records=100)


def check_job(value: bytes | None) -> tuple[Job, Pool]:
    """Raises InputError."""
    job = Job.decode(value)
    if job.cancelled:
        return job, "quick"
    problem = parse_problem(job)
    quick = job.kind in ("route", "matrix") and getattr(problem, "cells", 1) <= MAX_QUICK_CELLS
    return job, "quick" if quick else "long"


async def _handle(store: JobStore, batch: Batch) -> None:
    await ensure_complete(store)
    outgoing = []
    for record in (record for each in batch for record in each.records):
        try:
            job, pool = await asyncio.to_thread(check_job, record.value)
        except Exception as error:  # whatever a model's check raises, it would raise again for ever
            reason = str(error) if isinstance(error, InputError) else f"the job cannot be read: {error!r}"
            outgoing += await _refuse(store, record, reason)
        else:
            outgoing += await (
                _cancel(store, record, job) if job.cancelled else _accept(store, record, job, pool)
            )
    await store.bus.publish(outgoing)


async def _accept(store: JobStore, record: Record, job: Job, pool: Pool) -> list[Outgoing]:
    key = store.key(job.job_id)
    fields = (job.job_id, job.kind or "", pool, record.timestamp / 1000)
    first_pool, has_ended = await store.run(scripts.ACCEPT, [key], *fields)
    if has_ended:
        await store.publish(key)
        return []
    return [Outgoing(POOL_TOPICS.get(first_pool.decode(), POOL_TOPICS[pool]), job.job_id, record.value)]


async def _cancel(store: JobStore, record: Record, job: Job) -> list[Outgoing]:
    found = await store.run(scripts.CANCEL, [store.key(job.job_id)])
    if found is None:
        await ensure_complete(store)
        if await store.state(job.job_id) is None:
            return dead_letter(record, f"job_id: there is no job {job.job_id!r} to cancel")
        return await _cancel(store, record, job)
    status, kind, pool = (value.decode() for value in found)
    if status == "running":
        # Its worker sees the flag in Redis. The pool's topic keeps the wish should Redis be lost.
        return [Outgoing(POOL_TOPICS[pool], job.job_id, record.value)]
    await store.conclude(end_job(job.job_id, kind or None, "cancelled"))
    return []


async def _refuse(store: JobStore, record: Record, reason: str) -> list[Outgoing]:
    """A dead letter, and a `failed` outcome if the job has an id that no sound job has taken."""
    try:
        job_id = _Named.decode(record.value).job_id
    except InputError:
        return dead_letter(record, reason)
    state = await store.state(job_id)
    if state is None or state.status == "failed":
        await store.conclude(end_job(job_id, None, "failed", error=reason))
    return dead_letter(record, reason)
