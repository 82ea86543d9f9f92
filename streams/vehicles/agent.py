"""The agent for trips and telemetry. It owns the vehicles of its partitions, and reviews their routes."""

import asyncio
import logging
from functools import partial

from schemas.clock import Clock
from schemas.settings.rerouting import ReroutingSettings
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.consumer import Subscription
from streams.bus.follower import follow, read_topics
from streams.bus.monitoring import metrics
from streams.bus.records import Batch, Record
from streams.bus.retrying import Busy, Rejoin
from streams.roads.engine import Engine
from streams.vehicles.fence import FencedError
from streams.vehicles.ownership import Ownership
from streams.vehicles.store import VehicleStore
from streams.vehicles.trips.fleet import Fleet

log = logging.getLogger(__name__)


class VehicleAgent:
    """Each assignment of partitions starts afresh from Redis."""

    def __init__(self, bus: Bus, engine: Engine, clock: Clock, settings: ReroutingSettings) -> None:
        topics = [Topic.TRIPS, Topic.VEHICLE_INBOX, Topic.TELEMETRY]
        self.subscription = Subscription("vehicles", topics, self._handle, self._take_over, self._give_up)
        self._bus = bus
        self._engine = engine
        self._new_fleet = partial(Fleet, engine.weights, clock, settings)
        self._sweep_rate = settings.sweep_trips_per_s
        self._owner: Ownership | None = None
        self._reviews: asyncio.Task[None] | None = None
        metrics.ACTIVE_TRIPS.set_function(lambda: len(self._owner.fleet.journeys) if self._owner else 0)
        metrics.BLOCKED_TRIPS.set_function(lambda: len(self._owner.fleet.blocked) if self._owner else 0)
        metrics.REVIEWS_WAITING.set_function(lambda: len(self._owner.fleet.agenda) if self._owner else 0)

    async def _take_over(self, partitions: set[int]) -> None:
        bus = self._bus
        store = VehicleStore(bus.redis, bus.settings.key(""), bus.partitions[Topic.TELEMETRY])
        try:
            await store.ensure_built(self._history)
            fleet = self._new_fleet(await store.claim(partitions))
            owner = Ownership(bus, self._engine, store, fleet, partitions)
            await owner.load()
        except FencedError:  # another process finished the rebuild first, or Redis was wiped meanwhile
            raise Busy from None
        self._owner, self._reviews = owner, asyncio.create_task(self._keep_reviewing(owner))

    async def _give_up(self, partitions: set[int]) -> None:
        owner, reviews, self._owner, self._reviews = self._owner, self._reviews, None, None
        self._engine.on_change = lambda changes: None
        if owner and reviews:
            reviews.cancel()
            await asyncio.gather(reviews, return_exceptions=True)
            await owner.committer.close()

    async def _handle(self, batch: Batch) -> None:
        assert self._owner is not None
        await self._owner.handle(batch)

    async def _keep_reviewing(self, owner: Ownership) -> None:
        try:
            await owner.keep_reviewing(self._sweep_rate)
        except* Rejoin:
            log.warning("another process has taken these vehicles over, or Redis has lost them")
        except* Exception:
            log.exception("reviewing has failed")
        self.subscription.rejoin.set()

    async def _history(self) -> dict[bytes, bytes] | None:
        """Each vehicle's last record, or None if no route was ever published."""
        async with follow(self._bus, [Topic.REROUTES, Topic.VEHICLE_STATE], last=1) as follower:
            if not [batch async for batch in follower.backlog()]:
                return None
        log.warning("Redis has lost the vehicles; rebuilding them from Kafka")
        metrics.REBUILDS.labels("vehicles").inc()
        newest: dict[bytes, Record] = {}
        async for batch in read_topics(self._bus, [Topic.VEHICLE_STATE]):
            for record in (record for each in batch for record in each.records if record.key):
                known = newest.setdefault(record.key or b"", record)
                # A vehicle's records change partition when partitions are added.
                if record.partition == known.partition or record.timestamp > known.timestamp:
                    newest[record.key or b""] = record
        return {key: record.value for key, record in newest.items() if record.value}
