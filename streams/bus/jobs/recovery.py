"""Rebuilds the job store from Kafka: outcomes from `results`, then unfinished jobs from the pools' topics."""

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
from streams.bus.jobs import scripts
from streams.bus.jobs.outcomes import Ending
from streams.bus.jobs.queue import JobQueue
from streams.bus.jobs.store import POOL_TOPICS, JobStore
from streams.bus.monitoring import metrics
from streams.bus.records import Record

log = logging.getLogger(__name__)

# An outcome past its retention is restored for this long, so that the rebuild does not run its job again.
_REBUILD_S = 3_600


async def ensure_complete(store: JobStore) -> None:
    """Return once the store is whole. Several processes may rebuild it at once, to the same effect."""
    redis, key = store.bus.redis, store.bus.settings.key
    while (layout := await redis.get(key("jobs:layout"))) is None:
        await redis.set(key("jobs:rebuild"), uuid.uuid4().hex, nx=True)
        token = await redis.get(key("jobs:rebuild"))
        since = time.time() - max(store.retention_s, DAY_S)
        found = await _restore_outcomes(store, since)
        for pool, topic in POOL_TOPICS.items():
            async for record in _records(store, topic, since):
                await JobQueue(store, pool).admit(record)
                found += 1
        await store.run(scripts.MARK_COMPLETE, [], token or "")
        if found:
            metrics.REBUILDS.labels("jobs").inc()
            log.warning("the job store was rebuilt from Kafka", extra={"records": found})
    if int(layout) > scripts.LAYOUT_VERSION:
        raise FleetwireError(
            f"the jobs in Redis have layout {int(layout)}, newer than this Fleetwire reads "
            f"({scripts.LAYOUT_VERSION})"
        )


async def _restore_outcomes(store: JobStore, since: float) -> int:
    count = 0
    in_parts: dict[str, Ending] = {}
    async for record in _records(store, Topic.RESULTS, since):
        with suppress(InputError):  # not one of ours
            ending = Ending(Result.decode(record.value), record.value or b"")
            await store.restore(ending, _time_left_s(store, ending))
            count += 1
            if ending.summary.result_parts:
                in_parts[ending.summary.job_id] = ending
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
    return count


def _time_left_s(store: JobStore, ending: Ending) -> int:
    age_s = time.time() - ending.summary.time.timestamp() if ending.summary.time else 0
    return max(int(store.retention_s - age_s), _REBUILD_S)


async def _records(store: JobStore, topic: Topic, since: float) -> AsyncIterator[Record]:
    async for batch in read_topics(store.bus, [topic], since=since):
        for each in batch:
            for record in each.records:
                yield record
