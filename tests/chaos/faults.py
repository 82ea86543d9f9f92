"""What a chaos run does to its own stack. The stack's supervisor restarts whatever is killed."""

import asyncio
import base64
import inspect
import signal
import time
from contextlib import suppress

import psutil
from aiokafka import AIOKafkaConsumer
from redis.asyncio import Redis

from fleetwire.stack.ports import HOST, free_port
from fleetwire.stack.servers import redis_server
from schemas.topics import Topic
from streams.bus.clients import consumer_options
from streams.bus.monitoring.status import offset_ranges
from streams.bus.retrying import keep_trying
from streams.jobs.store import JobStore


class Faults:
    """Each public method is a fault. It returns when the harm is done, and may leave `mend` to undo it."""

    def __init__(self, stack, bus, random, load, outside):
        self._roles, self._bus, self._random = stack.roles, bus, random
        self._load, self._outside = load, outside
        self._children = stack.roles.supervisor.children
        self.mend = None

    async def kill_agent(self):
        self._kill(self._any("agents"))

    async def kill_worker(self):
        await self._mid_job()
        self._kill("workers")

    async def kill_solver(self):
        await self._mid_job()
        for solver in psutil.Process(self._children["workers"].process.pid).children():
            with suppress(psutil.NoSuchProcess):
                solver.kill()

    async def kill_redis(self):
        self._kill(*self._named("redis"))

    async def kill_kafka(self):
        self._kill(*self._named("kafka"))

    async def kill_everything(self):
        self._kill(*self._children)

    async def wipe_redis(self):
        await keep_trying("wiping", self._bus.redis.flushall)

    async def wipe_mid_plan(self):
        await self._until(lambda: self._load.deliveries.midway, "no plan is under way")
        await self.wipe_redis()

    async def fault_in_rebuild(self):
        """Redis is emptied, and as the first agent starts to rebuild it, something else goes wrong."""
        await self.wipe_redis()
        await self._until(lambda: self._bus.redis.keys("*:epoch"), "nothing is rebuilt")
        await asyncio.sleep(self._random.uniform(0, 0.1))
        await self._random.choice([self.kill_kafka, self.kill_agent, self.wipe_redis])()

    async def fail_over_redis(self):
        """To a replica that lags. The old primary becomes its replica, and keeps its connections."""
        proxy, supervisor, port = self._outside.proxy, self._roles.supervisor, free_port()
        child = redis_server(self._outside.folder / f"redis-{port}", port)
        child.name = f"redis-{port}"
        supervisor.start(child)
        await asyncio.to_thread(supervisor.wait_ready, child.name)
        async with Redis(host=HOST, port=proxy.target) as old, Redis(host=HOST, port=port) as new:

            async def in_step():
                return (await new.info("replication"))["master_link_status"] == "up"

            await old.config_set("repl-diskless-sync-delay", 0)
            await new.replicaof(HOST, proxy.target)
            await self._until(in_step, "the replica never caught up")
            await new.replicaof("NO", "ONE")
            await asyncio.sleep(self._random.uniform(0, 2))
            proxy.target = port
            await old.replicaof(HOST, port)

    async def poison_record(self):
        mark = base64.b64encode(self._load.poison())
        letters = self._load.history.topics[Topic.DEAD_LETTERS]
        await self._until(lambda: any(mark in each for each in letters), "no dead letter for poison", 300)

    async def kill_database(self):
        self._outside.postgres.kill()
        self.mend = self._outside.postgres.start
        await asyncio.sleep(3)

    async def kill_receiver(self):
        await asyncio.to_thread(self._outside.receiver.kill)
        self.mend = self._outside.receiver.start
        await asyncio.sleep(3)

    async def pause_agent(self):
        """It is resumed once the others have taken over its partitions."""
        process = self._children[self._any("agents")].process
        process.send_signal(signal.SIGSTOP)
        self.mend = lambda: process.send_signal(signal.SIGCONT)

    async def agent_leaves_and_joins(self):
        name = self._any("agents")
        await asyncio.to_thread(self._roles.supervisor.stop, name)
        self.mend = lambda: self._roles.start(name)

    async def lose_broker(self):
        """One of three, for good."""
        self._children.pop(self._any("kafka")).process.kill()

    async def skip_input(self):
        """Sabotage, to prove the checker: commit records that no agent has handled."""
        names = self._named("agents")
        await asyncio.to_thread(self._roles.supervisor.stop, *names)
        await asyncio.sleep(2)
        settings = self._bus.settings
        ranges = await offset_ranges(self._bus)
        ends = {at: held.stop for at, held in ranges.items() if at.topic == settings.topic(Topic.TRIPS)}
        async with AIOKafkaConsumer(
            **consumer_options(settings), group_id=settings.group("vehicles")
        ) as rogue:
            rogue.assign(list(ends))
            await rogue.commit(ends)
        await asyncio.to_thread(self._roles.start, *names)

    def _named(self, start):
        return sorted(name for name in self._children if name.startswith(start))

    def _any(self, start):
        return self._random.choice(self._named(start))

    def _kill(self, *names):
        for name in names:
            self._children[name].process.kill()

    async def _mid_job(self):
        async def running():
            jobs = await JobStore(self._bus).recent(200)
            return any(job.status == "running" and job.kind == "restock" for job in jobs)

        await self._until(running, "no job is running")

    async def _until(self, condition, complaint, patience_s=90):
        deadline = time.monotonic() + patience_s
        while not (await found if inspect.isawaitable(found := condition()) else found):
            if time.monotonic() > deadline:
                raise TimeoutError(complaint)
            await asyncio.sleep(0.02)


FAULTS = [name for name in vars(Faults) if not name.startswith("_") and name != "skip_input"]
