"""The agent for trips and telemetry. It owns the vehicles of its partitions, and reviews their routes."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from graphstore.matching.screening import MAX_ACCURACY_M
from graphstore.matching.state import FUTURE, INVALID
from schemas.clock import Clock
from schemas.errors import InputError
from schemas.messages.trips import Trip
from schemas.settings.rerouting import ReroutingSettings
from schemas.topics import Topic
from streams.agents.committing import Committer
from streams.agents.engine import Engine
from streams.agents.sorting import Sorted, sort_batch
from streams.agents.speeds import traversal_records
from streams.bus.connection import Bus
from streams.bus.consumer import Subscription
from streams.bus.dead_letters import dead_letter
from streams.bus.follower import follow, read_topics
from streams.bus.monitoring import metrics
from streams.bus.records import Batch, Outgoing, Record
from streams.bus.retrying import Rejoin
from streams.trips.fleet import Fleet
from streams.vehicles.handover import Effects, Handover
from streams.vehicles.store import VehicleStore

log = logging.getLogger(__name__)

# The thread works in slices, so that a closure never waits long for its turn.
_TRIPS_A_SLICE = 32
_TICK_S = 0.025
_CHECK_FENCE_EVERY_S = 1.0
_RETIRE_EVERY_S = 600.0

_REFUSED = {
    FUTURE: "time: the fix is dated in the future",
    INVALID: f"the tracker has no fix: it is at (0, 0), or accuracy_m is over {MAX_ACCURACY_M:.0f}",
}


class VehicleAgent:
    """Each assignment of partitions starts afresh from Redis."""

    def __init__(self, bus: Bus, engine: Engine, clock: Clock, settings: ReroutingSettings) -> None:
        topics = [Topic.TRIPS, Topic.VEHICLE_INBOX, Topic.TELEMETRY]
        self.subscription = Subscription("vehicles", topics, self._handle, self._take_over, self._give_up)
        self._bus = bus
        self._engine = engine
        self._new_fleet = partial(Fleet, engine.weights, clock, settings)
        self._sweep_rate = settings.sweep_trips_per_s
        self._owner: _Owner | None = None
        self._reviews: asyncio.Task[None] | None = None
        metrics.ACTIVE_TRIPS.set_function(lambda: len(self._owner.fleet.journeys) if self._owner else 0)

    async def _take_over(self, partitions: set[int]) -> None:
        bus = self._bus
        store = VehicleStore(bus.redis, bus.settings.key(""), bus.partitions[Topic.TELEMETRY])
        await store.ensure_built(self._history)
        owner = _Owner(bus, self._engine, store, self._new_fleet(await store.claim(partitions)), partitions)
        await owner.load()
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

    async def _keep_reviewing(self, owner: "_Owner") -> None:
        try:
            await owner.keep_reviewing(self._sweep_rate)
        except Exception as error:
            log.warning("giving up the partitions", exc_info=not isinstance(error, Rejoin))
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


class _Owner:
    """The work on one assignment of partitions."""

    def __init__(
        self, bus: Bus, engine: Engine, store: VehicleStore, fleet: Fleet, partitions: set[int]
    ) -> None:
        self.fleet = fleet
        self.committer = Committer(bus, store)
        self._bus = bus
        self._engine = engine
        self._store = store
        self._handover = Handover(fleet, store)
        self._partitions = partitions

    async def load(self) -> None:
        await self.committer.publish_leftovers()
        self._engine.on_change = self.fleet.react
        async for vehicles in self._store.vehicles():
            await self._engine.run(partial(self._handover.restore, vehicles))

    async def handle(self, batch: Batch) -> None:
        found = await self._engine.run(
            partial(sort_batch, batch, self.fleet.slots, self._bus.owner, self._partitions)
        )
        for start in range(0, len(found.trips), _TRIPS_A_SLICE):
            await self._step(
                partial(self._submit, found.trips[start : start + _TRIPS_A_SLICE], found.outgoing)
            )
            await self.committer.flush()
        if found.fixes:
            await self._step(partial(self._observe, found))
        await asyncio.gather(self.committer.flush(), self._bus.publish(found.outgoing))

    async def keep_reviewing(self, sweep_rate: int) -> None:
        """Work off the agenda, storing one slice while the next is worked out. Raises Rejoin if fenced."""
        agenda, changed = self.fleet.agenda, self._engine.changed
        swept_at = checked_at = retired_at = time.monotonic()
        flushing = asyncio.create_task(self.committer.flush())
        try:
            while True:
                if not agenda:
                    with suppress(TimeoutError):
                        async with asyncio.timeout(_TICK_S):
                            await changed.wait()
                    changed.clear()
                now = time.monotonic()
                if not agenda and (due := min(int((now - swept_at) * sweep_rate), _TRIPS_A_SLICE)):
                    swept_at = now
                    await self._engine.run(partial(self.fleet.sweep, due))
                if agenda:
                    await self._step(partial(self.fleet.work, _TRIPS_A_SLICE))
                if now - retired_at > _RETIRE_EVERY_S:
                    retired_at = now
                    await self._engine.run(
                        lambda: self.committer.waiting.append(self._handover.retire_idle())
                    )
                if now - checked_at > _CHECK_FENCE_EVERY_S:
                    checked_at = now
                    self.committer.waiting.append(Effects())
                if self.committer.waiting or flushing.done():
                    await flushing
                    flushing = asyncio.create_task(self.committer.flush())
        finally:
            flushing.cancel()

    async def _step(self, work: Callable[[], None]) -> None:
        def work_and_drain() -> None:
            work()
            if effects := self._handover.effects():
                self.committer.waiting.append(effects)

        await self._engine.run(work_and_drain)

    def _submit(self, trips: list[tuple[Trip, Record]], outgoing: list[Outgoing]) -> None:
        for trip, record in trips:
            try:
                self.fleet.submit(trip)
            except InputError as error:
                outgoing += dead_letter(record, str(error))

    def _observe(self, found: Sorted) -> None:
        status, traversals = self.fleet.observe(found.fixes)
        for index in np.flatnonzero((status == FUTURE) | (status == INVALID)).tolist():
            found.outgoing += dead_letter(found.fix_records[index], _REFUSED[status.item(index)])
        found.outgoing += traversal_records(self.fleet.weights.network, traversals, self.fleet.vehicles)
