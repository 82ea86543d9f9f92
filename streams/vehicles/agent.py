"""The agent for trips and telemetry. It owns the vehicles of its partitions, and reviews their routes."""

import asyncio
import logging
from functools import partial

from schemas.clock import Clock
from schemas.settings.rerouting import ReroutingSettings
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.monitoring import metrics
from streams.bus.records import Batch
from streams.bus.retrying import Busy, Rejoin
from streams.roads.engine import Engine
from streams.vehicles.checkpoints import VehicleCheckpoints
from streams.vehicles.committing import Committer
from streams.vehicles.fence import FencedError
from streams.vehicles.ownership import Ownership
from streams.vehicles.store import VehicleStore
from streams.vehicles.trips.fleet import Fleet

log = logging.getLogger(__name__)


class VehicleAgent:
    """Holds the vehicles of the assigned partitions. Each assignment starts afresh from Redis."""

    def __init__(self, bus: Bus, engine: Engine, clock: Clock, settings: ReroutingSettings) -> None:
        self.store = VehicleCheckpoints(bus)
        self._engine = engine
        self._new_fleet = partial(Fleet, engine.weights, clock, settings)
        self._sweep_rate = settings.sweep_trips_per_s
        self._owner: Ownership | None = None
        self._reviews: asyncio.Task[None] | None = None
        metrics.ACTIVE_TRIPS.set_function(lambda: len(self._owner.fleet.journeys) if self._owner else 0)
        metrics.BLOCKED_TRIPS.set_function(lambda: len(self._owner.fleet.blocked) if self._owner else 0)
        metrics.REVIEWS_WAITING.set_function(lambda: len(self._owner.fleet.agenda) if self._owner else 0)

    @property
    def has_failed(self) -> bool:
        """Whether reviewing has stopped, so that the partitions must be taken over afresh."""
        return self._reviews is not None and self._reviews.done()

    async def take_over(self, partitions: set[int]) -> None:
        """Fence off the partitions' former owners, and load their vehicles."""
        bus = self.store.bus
        store = VehicleStore(bus.redis, bus.settings.key(""), bus.partitions[Topic.TELEMETRY])
        committer = Committer(store, self.store, await self.store.ensure_complete())
        await store.regroup()
        try:
            fleet = self._new_fleet(await store.claim(partitions))
            owner = Ownership(bus, self._engine, committer, fleet, partitions)
            await owner.load()
        except FencedError:  # Redis was wiped meanwhile
            raise Busy from None
        self._owner, self._reviews = owner, asyncio.create_task(self._keep_reviewing(owner))

    async def give_up(self) -> None:
        owner, reviews, self._owner, self._reviews = self._owner, self._reviews, None, None
        self._engine.on_change = lambda changes: None
        if owner and reviews:
            reviews.cancel()
            await asyncio.gather(reviews, return_exceptions=True)
            await owner.committer.close()

    async def handle(self, batch: Batch) -> None:
        assert self._owner is not None
        await self._owner.handle(batch)

    async def _keep_reviewing(self, owner: Ownership) -> None:
        try:
            await owner.keep_reviewing(self._sweep_rate)
        except* Rejoin:
            log.warning("another process has taken these vehicles over, or Redis has lost them")
        except* Exception:
            log.exception("reviewing has failed")
