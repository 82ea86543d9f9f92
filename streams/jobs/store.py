"""Jobs in Redis: what state each is in, and its one outcome. `scripts` has the layout."""

import asyncio
import time
from typing import Any, Literal

import redis

from schemas.base import to_time
from schemas.messages.jobs import JobProgress, JobState, Result, ResultPart, encode_with, join_parts
from schemas.settings.jobs import JobSettings
from schemas.topics import DAY_S, Topic
from streams.bus.connection import Bus
from streams.bus.monitoring import metrics
from streams.bus.records import Outgoing
from streams.jobs import scripts
from streams.jobs.outcomes import Ending

Pool = Literal["quick", "long"]
POOL_TOPICS: dict[Pool, Topic] = {"quick": Topic.QUICK_JOBS, "long": Topic.LONG_JOBS}

_STATE_FIELDS = ("id", "kind", "status", "submitted", "started", "finished", "attempts", "progress", "error")


class Incomplete(Exception):
    """Redis has lost the store, or never had it. `recovery.ensure_complete` mends that."""


class JobStore:
    """The first outcome stored for a job is its outcome. Only stored bytes are ever published."""

    def __init__(self, bus: Bus) -> None:
        self.bus = bus
        self.retention_s = JobSettings.load().job_retention_s
        self.rebuilding = asyncio.Lock()
        self._scripts: dict[str, Any] = {}

    def key(self, job_id: str, part: int | None = None) -> str:
        return self.bus.settings.key(f"job:{job_id}" if part is None else f"job-part:{part}:{job_id}")

    async def run(self, script: str, keys: list[str], *arguments: str | bytes | float) -> Any:
        if script not in self._scripts:
            self._scripts[script] = self.bus.redis.register_script(script)
        try:
            return await self._scripts[script](keys, [self.bus.settings.key(""), *arguments])
        except redis.ResponseError as error:
            if scripts.INCOMPLETE in str(error):
                raise Incomplete from None
            raise

    async def state(self, job_id: str) -> JobState | None:
        """None for a job that no agent has seen yet, or that ended longer ago than jobs are kept."""
        return _to_state(await self.bus.redis.hmget(self.key(job_id), _STATE_FIELDS))

    async def recent(self, count: int) -> list[JobState]:
        """Newest first."""
        keys: Any = await self.bus.redis.zrevrange(self.bus.settings.key("jobs:recent"), 0, max(count, 1) - 1)
        async with self.bus.redis.pipeline(transaction=False) as pipeline:
            for key in keys[:count]:
                pipeline.hmget(key, _STATE_FIELDS)
            return [state for values in await pipeline.execute() if (state := _to_state(values))]

    async def outcome(self, job_id: str, part: int | None = None) -> bytes | None:
        """The job's Result as JSON, with the whole result in it however large. None until it has ended."""
        ending = await self._load(self.key(job_id, part))
        if ending is None:
            return None
        if not ending.parts:
            return ending.message
        result = await asyncio.to_thread(join_parts, ending.summary, map(ResultPart.decode, ending.parts))
        return encode_with(ending.summary, result)

    async def finish(self, key: str, ending: Ending) -> bool:
        """Store an outcome, unless the job has one. Follow with `publish`."""
        await self._store_parts(ending)
        return bool(await self.run(scripts.FINISH, [key], *self._arguments(ending), len(ending.parts)))

    async def conclude(self, ending: Ending) -> None:
        """Store an outcome unless the job has one, then publish whichever it has."""
        key = self.key(ending.summary.job_id)
        if await self.finish(key, ending):
            metrics.JOBS.labels(ending.summary.kind or "unknown", ending.summary.status).inc()
            await self._publish(key, ending)
        else:
            await self.publish(key)

    async def publish(self, key: str) -> None:
        """Publish a stored outcome, again if need be, and start its time to be forgotten."""
        if ending := await self._load(key):
            await self._publish(key, ending)

    async def _publish(self, key: str, ending: Ending) -> None:
        job_id = ending.summary.job_id
        if key == self.key(job_id):
            for part in ending.parts:
                await self.bus.publish([Outgoing(Topic.RESULT_PARTS, job_id, part)])
            await self.bus.publish([Outgoing(Topic.RESULTS, job_id, ending.message)])
        await self.run(scripts.SETTLE, [key], *self._arguments(ending), self.retention_s)

    async def restore(self, ending: Ending, keep_s: int) -> None:
        """Put back an outcome read from Kafka."""
        await self._store_parts(ending)
        await self.run(scripts.SETTLE, [self.key(ending.summary.job_id)], *self._arguments(ending), keep_s)

    async def _store_parts(self, ending: Ending) -> None:
        # One at a time, so that a large result does not hold up everybody else's commands.
        key = self._parts_key(ending)
        for number, part in enumerate(ending.parts):
            async with self.bus.redis.pipeline() as pipeline:
                pipeline.hset(key, str(number), part)
                pipeline.expire(key, self.retention_s + DAY_S)
                await pipeline.execute()

    async def _load(self, key: str) -> Ending | None:
        message: Any = await self.bus.redis.hget(key, "outcome")
        if message is None:
            return None
        ending = Ending(Result.decode(message), message)
        for number in range(ending.summary.result_parts or 0):
            part: Any = await self.bus.redis.hget(self._parts_key(ending), str(number))
            if part is None:
                return None
            ending.parts.append(part)
        return ending

    def _parts_key(self, ending: Ending) -> str:
        return self.bus.settings.key(f"job-result:{ending.digest}")

    def _arguments(self, ending: Ending) -> tuple[str | bytes | float, ...]:
        job = ending.summary
        finished = job.time.timestamp() if job.time else time.time()
        stored = (job.job_id, job.kind or "", job.status, finished, job.error or "", ending.message)
        return (*stored, self._parts_key(ending))


def _to_state(values: list[Any]) -> JobState | None:
    fields = {name: value.decode() for name, value in zip(_STATE_FIELDS, values, strict=True) if value}
    if "id" not in fields:
        return None
    times = {f"{name}_at": to_time(float(fields[name])) for name in _STATE_FIELDS[3:6] if name in fields}
    progress = JobProgress.model_validate_json(fields["progress"]) if "progress" in fields else None
    return JobState.model_validate(fields | times | {"job_id": fields["id"], "progress": progress})
