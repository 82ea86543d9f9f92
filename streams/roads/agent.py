"""The agent for `fleet.road-events`. It writes to Redis, from where every process learns of a change."""

import asyncio
import logging

from graphstore.locating.events import locate
from graphstore.network.model import Network
from schemas.clock import Clock
from schemas.errors import InputError
from schemas.messages.incoming import refuse_future
from schemas.messages.road_events import RoadEvent
from streams.bus.dead_letters import dead_letter
from streams.bus.records import Batch, Outgoing, Record, records_of
from streams.roads.store import RoadStore

log = logging.getLogger(__name__)

_CONFLICT = "time: another message for this event has the same time; give an update a later one"


class RoadAgent:
    """Checks road events against the map, stores them, and retires them."""

    def __init__(self, store: RoadStore, network: Network, clock: Clock) -> None:
        self.store = store
        self._network = network
        self._clock = clock

    async def handle(self, batch: Batch) -> None:
        epoch = await self.store.ensure_complete()
        accepted, letters = await asyncio.to_thread(self._check, records_of(batch))
        timed = [(event, record.timestamp / 1000) for event, record in accepted]
        outcomes = await self.store.live.put_events(timed, self._clock())
        for (_, record), outcome in zip(accepted, outcomes, strict=True):
            if outcome == "conflict":
                letters += dead_letter(record, _CONFLICT)
        await self.store.publish(epoch, [event.event_id for event, _ in accepted], letters)

    async def retire(self) -> None:
        """Clear the events that have run out, and forget those cleared long ago."""
        epoch = await self.store.ensure_complete()
        if retired := await self.store.live.retire(self._clock()):
            await self.store.publish(epoch, retired)

    def _check(self, records: list[Record]) -> tuple[list[tuple[RoadEvent, Record]], list[Outgoing]]:
        accepted, letters = [], []
        for record in records:
            try:
                event = RoadEvent.decode(record.value)
                refuse_future(event.time, self._clock())
                locate(self._network, event)
            except InputError as error:
                letters += dead_letter(record, str(error))
            except Exception as error:  # trying again would hold up every later closure
                log.exception("a road event failed")
                letters += dead_letter(record, f"Fleetwire failed on this event: {error!r}")
            else:
                accepted.append((event, record))
        return accepted, letters
