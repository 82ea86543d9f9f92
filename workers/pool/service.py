"""`fleetwire run workers`. A pool is a consumer group that feeds a short queue, and solvers that drain it."""

import asyncio
import time
from functools import partial

from graphstore.network.folder import load_network
from schemas.errors import InputError
from schemas.settings.jobs import JobSettings
from schemas.settings.roles import RoleSettings
from streams.bus.consumer import BatchConsumer, Subscription
from streams.bus.monitoring import metrics
from streams.bus.records import Batch, records_of
from streams.bus.retrying import Busy, keep_trying
from streams.bus.role import Role, run_role, run_together
from streams.jobs.queue import JobQueue
from streams.jobs.store import POOL_TOPICS, JobStore, Pool
from workers.pool.slot import ReplanSlot, Slot

# A longer backlog stays in Kafka, on disk.
MAX_WAITING = 100


def run() -> None:
    settings = JobSettings.load()
    sizes: dict[Pool, int] = {"quick": settings.quick_solvers, "long": settings.long_solvers}
    if not any(sizes.values()):
        raise InputError("FLEETWIRE_QUICK_SOLVERS and FLEETWIRE_LONG_SOLVERS are both 0")
    if network := RoleSettings.load().network:
        load_network(network)
    run_role("workers", partial(_serve, {pool: size for pool, size in sizes.items() if size}))


async def _serve(sizes: dict[Pool, int], role: Role) -> None:
    store = JobStore(role.bus)
    await role.wait_for(store.ensure_complete)
    queues = [JobQueue(store, pool) for pool in sizes]
    slots = [Slot(queue) for queue in queues for _ in range(sizes[queue.pool])]
    consumers = [BatchConsumer(role.bus.settings, _subscription(queue)) for queue in queues]
    role.ready_when(lambda: all(c.ready for c in consumers) and all(s.solver.has_started for s in slots))
    spares = [ReplanSlot(queue) for queue in queues if queue.pool == "long"]
    measures = [partial(keep_trying, "queue length", partial(_measure, queue)) for queue in queues]
    await run_together(
        [*(slot.run for slot in slots + spares), *(consumer.run for consumer in consumers), *measures]
    )


def _subscription(queue: JobQueue) -> Subscription:
    async def take_in(batch: Batch) -> None:
        started, epoch = time.monotonic(), await queue.store.ensure_complete()
        if await queue.waiting() >= MAX_WAITING:
            raise Busy
        for record in records_of(batch):
            await queue.store.admit(queue.pool, record)
        await queue.store.confirm(epoch)
        metrics.count_batch(topic.value, batch, time.monotonic() - started)

    topic = POOL_TOPICS[queue.pool]
    return Subscription(topic.value, [topic], take_in, max_records=50)


async def _measure(queue: JobQueue) -> None:
    while True:
        metrics.JOBS_WAITING.labels(queue.pool).set(await queue.waiting())
        await asyncio.sleep(3)
