"""The job agent with the store and the queues, but no solver."""

import asyncio
import json
import random

import pytest

from graphstore.live.store import WipedError
from schemas.limits import MAX_MESSAGE_BYTES
from schemas.messages.jobs import Job, Result, ResultPart, join_parts
from schemas.topics import Topic
from streams.bus.dead_letters import read_dead_letters
from streams.bus.follower import read_topics
from streams.bus.records import Outgoing, Slice
from streams.jobs.agent import JobAgent
from streams.jobs.outcomes import end_job
from streams.jobs.queue import JobQueue
from streams.jobs.store import JobStore

RESTOCK = {"nodes": [{"id": "w", "supply": 1}], "roads": [], "trucks": [{"id": "t", "capacity": 1}]}


class Desk:
    """Passes what is sent through the agent, and then into the long pool's queue."""

    def __init__(self, bus):
        self.bus, self.store = bus, JobStore(bus)
        self.agent = JobAgent(bus)
        self.queue = JobQueue(self.store, "long")

    async def records(self, topic):
        return [r async for batch in read_topics(self.bus, [topic]) for each in batch for r in each.records]

    async def values(self, topic):
        return [record.value for record in await self.records(topic)]

    async def send(self, *jobs):
        values = [job if isinstance(job, bytes) else json.dumps(job).encode() for job in jobs]
        await self.bus.publish(Outgoing(Topic.JOBS, None, value) for value in values)
        records = (await self.records(Topic.JOBS))[-len(jobs) :]
        await self.agent.handle([Slice(Topic.JOBS, 0, records)])
        for record in await self.records(Topic.LONG_JOBS):
            await self.store.admit("long", record)

    async def wipe(self):
        await self.bus.redis.delete(*await self.bus.redis.keys(self.bus.settings.key("*")))


@pytest.fixture
def desk(bus):
    return Desk(bus)


def job(name):
    return {"job_id": name, "kind": "restock", "problem": RESTOCK}


async def test_a_faulty_job_is_answered_and_dead_lettered_and_harms_no_sound_one(desk):
    deep = json.loads("[" * 40 + "]" * 40)
    await desk.send(
        job("sound"),
        job("sound") | {"kind": "nonsense"},
        job("empty") | {"problem": {}},
        job("endless") | {"time_limit_s": 1e9},
        job("deep") | {"problem": {"a": deep}},
        b"[" * 100_000,
        {"job_id": "unknown", "cancelled": True},
    )
    errors = {r.job_id: r.error for r in map(Result.decode, await desk.values(Topic.RESULTS))}
    assert list(errors) == ["empty", "endless", "deep"]
    assert "nodes" in errors["empty"] and "time_limit_s" in errors["endless"] and "nested" in errors["deep"]
    assert [letter.offset async for letter in read_dead_letters(desk.bus)] == [1, 2, 3, 4, 5, 6]
    assert (await desk.store.state("sound")).status == "queued"


async def test_the_first_outcome_stands_and_is_repeated_exactly(desk):
    await desk.send(job("a"), job("a"))
    assert (await desk.queue.claim()).attempt == 1
    assert await desk.queue.claim() is None
    await desk.store.conclude(end_job("a", "restock", "succeeded", result=b'{"cost":1}'))
    await desk.store.conclude(end_job("a", "restock", "failed", error="a second solver"))
    await desk.send(job("a"), {"job_id": "a", "cancelled": True})
    first, *repeats = await desk.values(Topic.RESULTS)
    assert Result.decode(first).result == {"cost": 1} and repeats == [first] * 3
    assert await desk.queue.claim() is None


async def test_cancelling_ends_a_waiting_job_at_once_and_tells_a_running_one(desk):
    await desk.send(job("running"), job("waiting"))
    claim = await desk.queue.claim()
    await desk.send({"job_id": "running", "cancelled": True}, {"job_id": "waiting", "cancelled": True})
    assert await desk.queue.renew(claim, None) == "cancel"
    states = {state.job_id: state.status for state in await desk.store.recent(10)}
    assert states == {"running": "running", "waiting": "cancelled"}
    assert await desk.queue.claim() is None


async def test_a_silent_worker_loses_its_job_and_an_unpublished_outcome_comes_due(desk, eventually):
    desk.queue.lease_s = 0.05
    await desk.send(job("a"))
    first = await desk.queue.claim()
    second = await eventually(desk.queue.claim)
    assert (second.attempt, await desk.queue.renew(first, None)) == (2, "lost")
    await desk.store.finish(second.key, end_job("a", "restock", "succeeded", result=b"{}"))
    assert (await eventually(desk.queue.claim)).request is None


async def test_a_wiped_store_is_rebuilt_with_large_results_and_unfinished_jobs(desk):
    result = json.dumps({"cells": random.Random(1).randbytes(MAX_MESSAGE_BYTES // 2).hex()}).encode()
    await desk.send(job("done"), job("stopped"), job("waiting"))
    await desk.queue.claim()
    await desk.queue.claim()
    await desk.store.conclude(end_job("done", "restock", "succeeded", result=result))
    await desk.send({"job_id": "stopped", "cancelled": True})
    [outcome], parts = await desk.values(Topic.RESULTS), await desk.values(Topic.RESULT_PARTS)
    assert join_parts(Result.decode(outcome), map(ResultPart.decode, parts[::-1] * 2)) == result

    await desk.wipe()
    with pytest.raises(WipedError):
        await desk.queue.claim()
    await asyncio.gather(desk.store.ensure_complete(), desk.agent.store.ensure_complete())
    claims = [await desk.queue.claim(), await desk.queue.claim()]
    assert {Job.decode(c.request).job_id: c.cancelled for c in claims} == {"stopped": True, "waiting": False}
    assert await desk.queue.claim() is None
    assert json.loads(await desk.store.outcome("done"))["result"] == json.loads(result)
    await desk.send(job("done"))
    assert await desk.values(Topic.RESULTS) == [outcome, outcome]


async def test_an_old_job_leaves_redis(desk, eventually):
    desk.store.retention_s = 1
    await desk.send(job("a"))
    await desk.store.conclude(end_job("a", "restock", "succeeded", result=b"{}"))

    async def gone():
        return not await desk.bus.redis.keys(desk.bus.settings.key("job:*"))

    assert not await gone()
    await eventually(gone)
    assert await desk.store.recent(10) == []
