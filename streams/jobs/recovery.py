"""Rebuilds the job store from Kafka: outcomes from `results`, then unfinished jobs from the pools' topics."""

import asyncio
import logging
import time
import uuid
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import suppress

from schemas.errors import FleetwireError, InputError
from schemas.messages.jobs import Result, ResultPart
from schemas.topics import DAY_S, Topic
from streams.bus.follower import read_topics
from streams.bus.monitoring import metrics
from streams.bus.records import Record
from streams.jobs import scripts
from streams.jobs.outcomes import Ending
from streams.jobs.queue import JobQueue
from streams.jobs.store import POOL_TOPICS, JobStore

log = logging.getLogger(__name__)

# An outcome past its retention is restored for this long, so that the rebuild does not run its job again.
_REBUILD_S = 3_600
_AT_ONCE = 64  # writes that arrive together share one sync of the disk


async def ensure_complete(store: JobStore) -> None:
    """Return once the store is whole. Several processes may rebuild it at once, to the same effect."""
    async with store.rebuilding:
        while (layout := await store.bus.redis.get(store.bus.settings.key("jobs:layout"))) is None:
            await _rebuild(store)
    if int(layout) > scripts.LAYOUT_VERSION:
        raise FleetwireError(
            f"the jobs in Redis have layout {int(layout)}, newer than this Fleetwire reads "
            f"({scripts.LAYOUT_VERSION})"
        )


async def _rebuild(store: JobStore) -> None:
    key = store.bus.settings.key("jobs:rebuild")
    await store.bus.redis.set(key, uuid.uuid4().hex, nx=True)
    token = await store.bus.redis.get(key)
    since = time.time() - max(store.retention_s, DAY_S)
    await _restore_parts(store, since, await _restore_outcomes(store, since))
    found = 0
    for pool, topic in POOL_TOPICS.items():
        async for record in _records(store, topic, since):
            await JobQueue(store, pool).admit(record)
            found += 1
    await store.run(scripts.MARK_COMPLETE, [], token or "")
    if found:
        metrics.REBUILDS.labels("jobs").inc()
        log.warning("the job store was rebuilt from Kafka", extra={"jobs": found})


async def _restore_outcomes(store: JobStore, since: float) -> dict[str, Ending]:
    """Returns those whose results are in parts, by job."""
    in_parts: dict[str, Ending] = {}
    async for batch in read_topics(store.bus, [Topic.RESULTS], since=since):
        endings: dict[str, Ending] = {}
        for record in (record for each in batch for record in each.records):
            with suppress(InputError):  # not one of ours
                summary = Result.decode(record.value)
                endings.setdefault(summary.job_id, Ending(summary, record.value or b""))
        in_parts |= {job_id: ending for job_id, ending in endings.items() if ending.summary.result_parts}
        waiting = list(endings.values())
        for start in range(0, len(waiting), _AT_ONCE):
            group = waiting[start : start + _AT_ONCE]
            await asyncio.gather(*(store.restore(ending, _time_left_s(store, ending)) for ending in group))
    return in_parts


async def _restore_parts(store: JobStore, since: float, in_parts: dict[str, Ending]) -> None:
    parts: dict[str, dict[int, bytes]] = defaultdict(dict)
    async for record in _records(store, Topic.RESULT_PARTS, since - _REBUILD_S):
        with suppress(InputError):
            part = ResultPart.decode(record.value)
            if part.job_id in in_parts:
                parts[part.job_id][part.part] = record.value or b""
                if len(parts[part.job_id]) == in_parts[part.job_id].summary.result_parts:
                    ending = in_parts.pop(part.job_id)
                    ending.parts.extend(value for _, value in sorted(parts.pop(part.job_id).items()))
                    await store.restore(ending, _time_left_s(store, ending))


def _time_left_s(store: JobStore, ending: Ending) -> int:
    age_s = time.time() - ending.summary.time.timestamp() if ending.summary.time else 0
    return max(int(store.retention_s - age_s), _REBUILD_S)


async def _records(store: JobStore, topic: Topic, since: float) -> AsyncIterator[Record]:
    async for batch in read_topics(store.bus, [topic], since=since):
        for each in batch:
            for record in each.records:
                yield record
