"""The agent for `fleet.road-events`. It writes to Redis, from where every process learns of a change."""

import asyncio
import logging

from graphstore.live.store import LiveStore
from graphstore.locating.events import locate
from graphstore.network.model import Network
from schemas.clock import Clock
from schemas.errors import InputError
from schemas.messages.road_events import RoadEvent
from schemas.messages.road_state import RoadState
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.consumer import Subscription
from streams.bus.dead_letters import dead_letter
from streams.bus.follower import read_topics
from streams.bus.monitoring import metrics
from streams.bus.records import Batch, Outgoing, Record
from streams.bus.retrying import keep_trying
from streams.state.mirroring import mirror

log = logging.getLogger(__name__)

_TIDY_EVERY_S = 0.5
_CONFLICT = "time: another message for this event has the same time; give an update a later one"


class RoadAgent:
    def __init__(self, bus: Bus, store: LiveStore, network: Network, clock: Clock) -> None:
        self.subscription = Subscription("roads", [Topic.ROAD_EVENTS], self._handle, max_records=200)
        self._bus = bus
        self._store = store
        self._network = network
        self._clock = clock

    async def ensure_built(self) -> None:
        """Fill an empty Redis from Kafka."""
        if await self._store.ensure_built(self._history, self._clock()):
            async for batch in read_topics(self._bus, [Topic.LEARNED_SPEEDS]):
                for record in (record for each in batch for record in each.records):
                    await self._store.put_speeds("learned", record.value or b"")

    async def keep_tidy(self) -> None:
        """Notice a wiped Redis, and retire the events that have run out."""
        while True:
            await keep_trying("roads", self._tidy)
            await asyncio.sleep(_TIDY_EVERY_S)

    async def _tidy(self) -> None:
        await self.ensure_built()
        await self._mirror(await self._store.retire(self._clock()))

    async def _handle(self, batch: Batch) -> None:
        records = [record for each in batch for record in each.records]
        accepted, letters = await asyncio.to_thread(self._check, records)
        timed = [(event, record.timestamp / 1000) for event, record in accepted]
        for (_, record), outcome in zip(
            accepted, await self._store.put_events(timed, self._clock()), strict=True
        ):
            if outcome == "conflict":
                letters += dead_letter(record, _CONFLICT)
        await self._bus.publish(letters)
        await self._mirror([event.event_id for event, _ in accepted])

    def _check(self, records: list[Record]) -> tuple[list[tuple[RoadEvent, Record]], list[Outgoing]]:
        accepted, letters = [], []
        for record in records:
            try:
                event = RoadEvent.decode(record.value)
                locate(self._network, event)
            except InputError as error:
                letters += dead_letter(record, str(error))
            except Exception as error:  # trying again would hold up every later closure
                log.exception("a road event failed")
                letters += dead_letter(record, f"Fleetwire failed on this event: {error!r}")
            else:
                accepted.append((event, record))
        return accepted, letters

    async def _mirror(self, event_ids: list[str]) -> None:
        await mirror(self._bus, Topic.ROAD_STATE, event_ids, self._store.states)

    async def _history(self) -> list[RoadState]:
        states: dict[bytes | None, bytes | None] = {}
        async for batch in read_topics(self._bus, [Topic.ROAD_STATE]):
            states |= {record.key: record.value for each in batch for record in each.records}
        if states:
            log.warning("Redis has lost the live weights; rebuilding them from Kafka")
            metrics.REBUILDS.labels("roads").inc()
        return [RoadState.decode(state) for state in states.values() if state]
