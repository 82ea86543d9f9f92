"""Each kind of state behind one face. An instance stands for a process.

`add(name)` makes one try at an input, as a consumer would, and `has(name)` looks for its effect in Redis.
"""

import asyncio
import datetime as dt
import zlib

import numpy as np

from graphstore.live.layout import LEARNED_KEY_BYTES, LEARNED_ROW
from graphstore.live.replica import Replica
from schemas.base import to_time
from schemas.messages.road_events import RoadEvent
from schemas.messages.trips import Trip
from schemas.settings.rerouting import ReroutingSettings
from schemas.topics import Topic
from streams.bus.clients import connect_redis_blocking
from streams.bus.records import Outgoing
from streams.jobs.outcomes import end_job
from streams.jobs.store import JobStore
from streams.plans.agent import PlanAgent
from streams.roads.agent import RoadAgent
from streams.roads.engine import Engine
from streams.roads.speeds import SpeedStore
from streams.roads.store import RoadStore
from streams.vehicles.agent import VehicleAgent
from streams.vehicles.reader import VehicleReader
from tests.fixtures.dispatching import EIGHT
from tests.fixtures.state import batch_of


def clock():
    return EIGHT


class Roads:
    def __init__(self, bus, town, dispatch):
        self.town, self.agent = town, RoadAgent(RoadStore(bus, clock), town.network, clock)
        self.store = self.agent.store

    async def add(self, name, after_s=0, kind="closure"):
        location = {"nodes": self.town.ids("cb")}
        event = RoadEvent(event_id=name, time=to_time(EIGHT + after_s), kind=kind, location=location)
        await self.agent.handle(batch_of(Topic.ROAD_EVENTS, event))

    async def has(self, name):
        return b'"closure"' in ((await self.store.live.states([name]))[0] or b"")


class Speeds:
    def __init__(self, bus, town, dispatch):
        self.roads = RoadStore(bus, clock)
        self.store = SpeedStore(self.roads)

    async def add(self, name):
        """As release 1.0 did."""
        epoch = await self.store.ensure_complete()
        await self.store.live.put_speeds("learned", self._cell(name))
        await self.store.bus.publish([Outgoing(Topic.LEARNED_SPEEDS, "1", self._cell(name))])
        await self.store.confirm(epoch)

    async def has(self, name):
        return await self.store.bus.redis.hexists(
            self.roads.keys.learned, self._cell(name)[:LEARNED_KEY_BYTES]
        )

    def _cell(self, name):
        return np.array([(zlib.crc32(name.encode()), 7, 3.0, 9)], LEARNED_ROW).tobytes()


class Vehicles:
    def __init__(self, bus, town, dispatch):
        engine = Engine(Replica(town.network, connect_redis_blocking(bus.settings), bus.settings.key("")))
        self.town, self.agent = town, VehicleAgent(bus, engine, clock, ReroutingSettings())
        self.store = self.agent.store

    async def add(self, name, after_s=0, trip_id="t"):
        places = {"origin": self.town.point("D"), "stops": [self.town.point("z")]}
        trip = Trip(vehicle_id=name, trip_id=trip_id, time=to_time(EIGHT + after_s), **places)
        try:
            await self.agent.take_over({0, 1})
            await self.agent.handle(batch_of(Topic.TRIPS, trip))
        finally:
            await asyncio.gather(self.agent.give_up(), return_exceptions=True)

    async def has(self, name, trip_id="t"):
        [view] = await VehicleReader(self.store.bus.redis, self.store.bus.settings.key("")).vehicles([name])
        return view.trip is not None and view.trip.trip_id == trip_id


class Plans:
    def __init__(self, bus, town, dispatch):
        self.dispatch, self.agent = dispatch, PlanAgent(bus, clock, dt.UTC)
        self.store = self.agent.store

    async def add(self, name):
        await self.agent.handle(batch_of(Topic.PLANS, self.dispatch.model_copy(update={"plan_id": name})))

    async def has(self, name):
        return bool((await self.store.load(name)).state)


class Jobs:
    """Each try is another run of the job, with a result of its own."""

    def __init__(self, bus, town, dispatch):
        self.store = JobStore(bus)

    async def add(self, name):
        await self.store.conclude(end_job(name, "route", "succeeded", result=b'{"run":%d}' % id(self)))

    async def has(self, name):
        return await self.store.outcome(name) is not None


SUBJECTS = [Roads, Speeds, Vehicles, Plans, Jobs]
