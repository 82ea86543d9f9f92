"""`fleet.jobs`: check each job, record it, and pass it to its pool's topic."""

import asyncio

from schemas.base import Id
from schemas.errors import InputError
from schemas.messages.incoming import Incoming
from schemas.messages.jobs import Job
from schemas.problems.kinds import parse_problem
from streams.bus.connection import Bus
from streams.bus.dead_letters import dead_letter
from streams.bus.records import Batch, Outgoing, Record, records_of
from streams.jobs import scripts
from streams.jobs.outcomes import end_job
from streams.jobs.store import POOL_TOPICS, JobStore, Pool

MAX_QUICK_CELLS = 10_000


class _Named(Incoming):
    """As much of a faulty job as is needed to answer its sender."""

    max_values = Job.max_values

    job_id: Id


def check_job(value: bytes | None) -> tuple[Job, Pool]:
    """Decode a job, check its problem, and choose its pool. Raises InputError."""
    job = Job.decode(value)
    if job.cancelled:
        return job, "quick"
    problem = parse_problem(job)
    quick = job.kind in ("route", "matrix") and getattr(problem, "cells", 1) <= MAX_QUICK_CELLS
    return job, "quick" if quick else "long"


class JobAgent:
    """Accepts, cancels and refuses jobs."""

    def __init__(self, bus: Bus) -> None:
        self.store = JobStore(bus)

    async def handle(self, batch: Batch) -> None:
        epoch, outgoing = await self.store.ensure_complete(), []
        for record in records_of(batch):
            try:
                job, pool = await asyncio.to_thread(check_job, record.value)
            except Exception as error:  # whatever a model's check raises, it would raise again for ever
                reason = str(error) if isinstance(error, InputError) else f"the job cannot be read: {error!r}"
                outgoing += await self._refuse(epoch, record, reason)
            else:
                outgoing += await (
                    self._cancel(record, job) if job.cancelled else self._accept(record, job, pool)
                )
        await self.store.publish(epoch, [], outgoing)

    async def _accept(self, record: Record, job: Job, pool: Pool) -> list[Outgoing]:
        key = self.store.key(job.job_id)
        fields = (job.job_id, job.kind or "", pool, record.timestamp / 1000)
        first_pool, has_ended = await self.store.run(scripts.ACCEPT, [key], *fields)
        if has_ended:
            await self.store.send(key)
            return []
        if job.job_id.startswith(scripts.REPLAN_PREFIX):  # past the backlog that waits on the pool's topic
            await self.store.admit(pool, record)
        return [Outgoing(POOL_TOPICS.get(first_pool.decode(), POOL_TOPICS[pool]), job.job_id, record.value)]

    async def _cancel(self, record: Record, job: Job) -> list[Outgoing]:
        found = await self.store.run(scripts.CANCEL, [self.store.key(job.job_id)])
        if found is None:
            return dead_letter(record, f"job_id: there is no job {job.job_id!r} to cancel")
        status, kind, pool = (value.decode() for value in found)
        if status == "running":
            # Its worker sees the flag in Redis. The pool's topic keeps the wish should Redis be lost.
            return [Outgoing(POOL_TOPICS[pool], job.job_id, record.value)]
        await self.store.conclude(end_job(job.job_id, kind or None, "cancelled"))
        return []

    async def _refuse(self, epoch: bytes, record: Record, reason: str) -> list[Outgoing]:
        """A dead letter, and a `failed` outcome if the job has an id that no sound job has taken."""
        try:
            job_id = _Named.decode(record.value).job_id
        except InputError:
            return dead_letter(record, reason)
        state = await self.store.state(job_id)
        await self.store.confirm(epoch)
        if state is None or state.status == "failed":
            await self.store.conclude(end_job(job_id, None, "failed", error=reason))
        return dead_letter(record, reason)
