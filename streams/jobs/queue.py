"""A pool's queue. Any idle solver of the pool claims the next job, under a lease that it keeps renewing.

Kafka's partitions cannot do this: a job would wait behind a long one while another worker sat idle.
"""

import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from schemas.messages.jobs import Job, JobProgress
from streams.jobs import scripts
from streams.jobs.store import JobStore, Pool


@dataclass(frozen=True)
class Claim:
    """The right to run a job."""

    key: str
    lease: str
    request: bytes | None  # the Job; None if it has ended and only waits to be published
    attempt: int  # from 1
    submitted: float
    cancelled: bool
    is_part: bool


class JobQueue:
    """One pool's jobs, as its solvers see them."""

    def __init__(self, store: JobStore, pool: Pool) -> None:
        self.store = store
        self.pool = pool
        self.lease_s = store.bus.settings.session_timeout_s

    async def add_part(self, job: Job, number: int, request: bytes) -> str:
        key = self.store.key(job.job_id, number)
        fields = (job.job_id, job.kind or "", self.pool, time.time(), request)
        await self.store.run(scripts.ENQUEUE, [key], *fields, 1)
        return key

    async def waiting(self) -> int:
        seconds, microseconds = await self.store.bus.redis.time()
        return int(
            await self.store.bus.redis.zcount(self._key("queue"), "-inf", seconds + microseconds / 1e6)
        )

    async def replans(self) -> list[str]:
        """The keys of the re-planning jobs that no solver has claimed."""
        score = scripts.REPLAN_SCORE
        keys: Any = await self.store.bus.redis.zrangebyscore(self._key("queue"), score, score)
        return [key.decode() for key in keys]

    async def claim(self, among: Sequence[str] = ()) -> Claim | None:
        """The job that is due first, or the first due `among` these keys."""
        lease = uuid.uuid4().hex
        found = await self.store.run(scripts.CLAIM, list(among), self.pool, lease, self.lease_s)
        if found is None:
            return None
        key, (request, attempts, submitted, cancel, part) = found
        return Claim(
            key.decode(), lease, request, int(attempts or 0), float(submitted), bool(cancel), bool(part)
        )

    async def wait(self) -> None:
        """Return when a job may have come, or after a second, by when a lease may have run out."""
        await self.store.bus.redis.blpop([self._key("wake")], 1)

    async def renew(self, claim: Claim, progress: JobProgress | None) -> Literal["go", "cancel", "lost"]:
        report = progress.model_dump_json() if progress else ""
        answer = await self.store.run(scripts.RENEW, [claim.key], claim.lease, self.lease_s, report)
        return "go" if answer == b"go" else "cancel" if answer == b"cancel" else "lost"

    async def release(self, claim: Claim, *, counts: bool) -> None:
        """Give the job back. `counts` says whether this was one of its few tries."""
        await self.store.run(scripts.RELEASE, [claim.key], claim.lease, int(counts))

    def _key(self, name: str) -> str:
        return self.store.bus.settings.key(f"jobs:{name}:{self.pool}")
