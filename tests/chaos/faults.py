"""What a chaos run does to its own stack. The stack's supervisor restarts whatever is killed."""

import asyncio
import signal
import time
from contextlib import suppress

import psutil
from aiokafka import AIOKafkaConsumer

from schemas.topics import Topic
from streams.bus.clients import consumer_options
from streams.bus.monitoring.status import offset_ranges
from streams.jobs.store import JobStore


class Faults:
    """Each public method is a fault. It returns when the harm is done, and may leave `mend` to undo it."""

    def __init__(self, stack, bus, random):
        self._roles, self._bus, self._random = stack.roles, bus, random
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
        self._kill("redis")

    async def kill_kafka(self):
        self._kill(*self._named("kafka"))

    async def kill_everything(self):
        self._kill(*self._children)

    async def wipe_redis(self):
        await self._bus.redis.flushall()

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
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            if any(
                j.status == "running" and j.kind == "restock" for j in await JobStore(self._bus).recent(200)
            ):
                return
            await asyncio.sleep(0.05)
        raise TimeoutError("no job is running")


FAULTS = [name for name in vars(Faults) if not name.startswith("_") and name != "skip_input"]
