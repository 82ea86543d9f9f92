"""Jobs in Redis: what state each is in, and its one outcome. `scripts` has the layout."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import suppress
from typing import Any, Literal

import redis

from graphstore.live.store import WipedError
from schemas.base import to_time
from schemas.errors import InputError
from schemas.messages.jobs import Job, JobProgress, JobState, Result, ResultPart, encode_with, join_parts
from schemas.settings.jobs import JobSettings
from schemas.topics import DAY_S, HOUR_S, Topic
from streams.bus.connection import Bus
from streams.bus.dead_letters import dead_letter
from streams.bus.follower import read_records
from streams.bus.monitoring import metrics
from streams.bus.records import Outgoing, Record
from streams.jobs import scripts
from streams.jobs.outcomes import Ending
from streams.state.store import Store
from streams.state.write import Write

Pool = Literal["quick", "long"]
POOL_TOPICS: dict[Pool, Topic] = {"quick": Topic.QUICK_JOBS, "long": Topic.LONG_JOBS}

_STATE_FIELDS = ("id", "kind", "status", "submitted", "started", "finished", "attempts", "progress", "error")
_AT_ONCE = 64  # writes that arrive together share one sync of the disk


class JobStore(Store):
    """Keeps the first outcome of each job, which is its checkpoint too. Only stored bytes are published."""

    name, layout = "jobs", scripts.LAYOUT_VERSION
    topics = (Topic.JOB_STATE, Topic.RESULTS, *POOL_TOPICS.values())

    def __init__(self, bus: Bus) -> None:
        super().__init__(bus, ("GET", bus.settings.key("jobs:layout")))
        self.retention_s = JobSettings.load().job_retention_s
        self.max_bytes = min(
            bus.limits[topic] for topic in (Topic.RESULTS, Topic.RESULT_PARTS, Topic.JOB_STATE)
        )
        self._scripts: dict[str, Any] = {}

    def key(self, job_id: str, part: int | None = None) -> str:
        return self.bus.settings.key(f"job:{job_id}" if part is None else f"job-part:{part}:{job_id}")

    async def run(self, script: str, keys: list[str], *arguments: str | bytes | float) -> Any:
        """Run one of `scripts`."""
        if script not in self._scripts:
            self._scripts[script] = self.bus.redis.register_script(script)
        try:
            return await self._scripts[script](keys, [self.bus.settings.key(""), *arguments])
        except redis.ResponseError as error:
            if scripts.INCOMPLETE in str(error):
                raise WipedError("Redis has lost the jobs") from None
            raise

    async def state(self, job_id: str) -> JobState | None:
        """Where a job stands. None if no agent has seen it, or it ended longer ago than jobs are kept."""
        return _to_state(await self.bus.redis.hmget(self.key(job_id), _STATE_FIELDS))

    async def recent(self, count: int) -> list[JobState]:
        """The last jobs submitted, newest first."""
        keys: Any = await self.bus.redis.zrevrange(self.bus.settings.key("jobs:recent"), 0, max(count, 1) - 1)
        return await self._states(keys[:count])

    async def unfinished(self, count: int) -> list[JobState]:
        """The running jobs, and up to `count` of each pool's queued ones."""
        keys: list[Any] = []
        for pool in POOL_TOPICS:  # a claim moves its job to the end of the queue
            keys += await self.bus.redis.zrevrange(self.bus.settings.key(f"jobs:queue:{pool}"), 0, count - 1)
        whole = (key for key in keys if key.decode().startswith(self.key("")))
        return [state for state in await self._states(whole) if state.finished_at is None]

    async def outcome(self, job_id: str, part: int | None = None) -> bytes | None:
        """The job's Result as JSON, with the whole result in it however large. None until it has ended."""
        ending = await self._load(self.key(job_id, part))
        if ending is None:
            return None
        if not ending.parts:
            return ending.message
        result = await asyncio.to_thread(join_parts, ending.summary, map(ResultPart.decode, ending.parts))
        return encode_with(ending.summary, result)

    async def admit(self, pool: Pool, record: Record) -> None:
        """Queue a job, or note a cancellation, from the pool's topic. A repeat changes nothing."""
        try:
            job = Job.decode(record.value)
        except InputError as error:
            await self.bus.publish(dead_letter(record, str(error)))
            return
        if job.cancelled:
            await self.run(scripts.CANCEL, [self.key(job.job_id)])
        else:
            fields = (job.job_id, job.kind or "", pool, record.timestamp / 1000, record.value or b"")
            await self.run(scripts.ENQUEUE, [self.key(job.job_id)], *fields, 0)

    async def finish(self, key: str, ending: Ending) -> bool:
        """Store an outcome, unless the job has one. Follow with `send`."""
        await self._store_parts(ending)
        return bool(await self.run(scripts.FINISH, [key], *self._arguments(ending), len(ending.parts)))

    async def conclude(self, ending: Ending) -> None:
        """Store an outcome unless the job has one, then publish whichever it has."""
        epoch, key = await self.ensure_complete(), self.key(ending.summary.job_id)
        if first := await self.finish(key, ending):
            metrics.JOBS.labels(ending.summary.kind or "unknown", ending.summary.status).inc()
        await self._send(epoch, key, ending if first else await self._load(key))

    async def send(self, key: str) -> None:
        """Publish a stored outcome, again if need be, and start its time to be forgotten."""
        await self._send(await self.ensure_complete(), key, await self._load(key))

    async def checkpoints(self, keys: list[str]) -> Mapping[str, bytes | None]:
        found: Any = {job_id: await self.bus.redis.hget(self.key(job_id), "outcome") for job_id in keys}
        return {job_id: outcome for job_id, outcome in found.items() if outcome}

    async def restore(self, lost: bool) -> AsyncIterator[Write]:
        """Published outcomes, then the pools' jobs, then the outcomes that were about to be published."""
        since = time.time() - max(self.retention_s, DAY_S)
        async for endings in self._endings(Topic.RESULTS, since):
            await asyncio.gather(*(self._put_back(scripts.SETTLE, ending) for ending in endings))
        for pool, topic in POOL_TOPICS.items():
            async for record in read_records(self.bus, [topic], since=since):
                await self.admit(pool, record)
        async for endings in self._endings(Topic.JOB_STATE, since):
            await asyncio.gather(*(self._put_back(scripts.RECALL, ending) for ending in endings))
        await self._restore_parts(since - HOUR_S)
        yield Write.of([("SET", self.bus.settings.key("jobs:layout"), self.layout)])

    async def lacks(self, record: Record) -> bool:
        if not record.key or record.timestamp / 1000 < time.time() - self.retention_s:
            return False
        job_id = record.key.decode(errors="replace")
        if state := await self.state(job_id):
            running_since = state.submitted_at.timestamp() if state.finished_at is None else time.time()
            return record.topic.endswith(Topic.RESULTS) and running_since < record.timestamp / 1000
        return await self.bus.redis.zscore(self.bus.settings.key("jobs:recent"), self.key(job_id)) is None

    async def _send(self, epoch: bytes, key: str, ending: Ending | None) -> None:
        if ending is None:
            return await self.confirm(epoch)
        if key == self.key(job_id := ending.summary.job_id):
            for part in ending.parts:
                await self.confirm(epoch)
                await self.bus.publish([Outgoing(Topic.RESULT_PARTS, job_id, part)])
            await self.publish(epoch, [job_id], [Outgoing(Topic.RESULTS, job_id, ending.message)])
        await self.run(scripts.SETTLE, [key], *self._arguments(ending), self.retention_s)

    async def _endings(self, topic: Topic, since: float) -> AsyncIterator[Iterable[Ending]]:
        """The topic's outcomes without their parts, a few jobs at a time."""
        endings: dict[str, Ending] = {}
        async for record in read_records(self.bus, [topic], since=since):
            with suppress(InputError):  # not one of ours
                summary = Result.decode(record.value)
                endings.setdefault(summary.job_id, Ending(summary, record.value or b""))
            if len(endings) == _AT_ONCE:
                yield endings.values()
                endings = {}
        yield endings.values()

    async def _put_back(self, script: str, ending: Ending) -> None:
        # One past its retention is kept for an hour, so that the rebuild does not run its job again.
        age_s = time.time() - ending.summary.time.timestamp() if ending.summary.time else 0
        keep_s = max(int(self.retention_s - age_s), HOUR_S)
        await self.run(script, [self.key(ending.summary.job_id)], *self._arguments(ending), keep_s)

    async def _restore_parts(self, since: float) -> None:
        endings: dict[str, Ending | None] = {}
        async for record in read_records(self.bus, [Topic.RESULT_PARTS], since=since):
            with suppress(InputError):
                part = ResultPart.decode(record.value)
                if part.job_id not in endings:
                    endings[part.job_id] = await self._load_summary(self.key(part.job_id))
                if ending := endings[part.job_id]:
                    await self._store_part(ending, part.part, record.value or b"")

    async def _store_parts(self, ending: Ending) -> None:
        # One at a time, so that a large result does not hold up everybody else's commands.
        for number, part in enumerate(ending.parts):
            await self._store_part(ending, number, part)

    async def _store_part(self, ending: Ending, number: int, part: bytes) -> None:
        async with self.bus.redis.pipeline() as pipeline:
            pipeline.hset(self._parts_key(ending), str(number), part)
            pipeline.expire(self._parts_key(ending), self.retention_s + DAY_S)
            await pipeline.execute()

    async def _load_summary(self, key: str) -> Ending | None:
        message: Any = await self.bus.redis.hget(key, "outcome")
        return Ending(Result.decode(message), message) if message else None

    async def _load(self, key: str) -> Ending | None:
        if (ending := await self._load_summary(key)) is None:
            return None
        for number in range(ending.summary.result_parts or 0):
            part: Any = await self.bus.redis.hget(self._parts_key(ending), str(number))
            if part is None:
                return None
            ending.parts.append(part)
        return ending

    async def _states(self, keys: Iterable[bytes]) -> list[JobState]:
        async with self.bus.redis.pipeline(transaction=False) as pipeline:
            for key in keys:
                pipeline.hmget(key, _STATE_FIELDS)
            return [state for values in await pipeline.execute() if (state := _to_state(values))]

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
