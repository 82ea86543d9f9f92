"""The agent for `fleet.road-events`. It writes to Redis, from where every process learns of a change."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping

from graphstore.locating.events import locate
from graphstore.network.model import Network
from graphstore.traffic.changes import Incident
from schemas.clock import Clock
from schemas.errors import InputError
from schemas.messages.incoming import refuse_future
from schemas.messages.road_events import RoadEvent
from streams.bus.dead_letters import dead_letter
from streams.bus.records import Batch, Outgoing, Record, records_of
from streams.roads.store import RoadStore

log = logging.getLogger(__name__)

MAX_EVENT_EDGES = 2_000_000  # of all events together, or five times the map's; each process holds them
_SMALL_EVENT_EDGES = 1_000  # always taken, so that no feed can crowd out a closed street
_RECENT_S = 60

_CONFLICT = "time: another message for this event has the same time; give an update a later one"


class RoadAgent:
    """Checks road events against the map, stores them, and retires them."""

    def __init__(
        self,
        store: RoadStore,
        network: Network,
        clock: Clock,
        incidents: Callable[[], Mapping[str, Incident]] = dict,
    ) -> None:
        self.store = store
        self._network = network
        self._incidents = incidents  # those in this process's weights
        self._max_edges = max(MAX_EVENT_EDGES, 5 * network.edge_count)
        self._recent: dict[str, tuple[int, float]] = {}  # edges and time of what the weights may not have yet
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
        accepted, letters, sizes = [], [], self._edges_by_event()
        for record in records:
            try:
                event = RoadEvent.decode(record.value)
                refuse_future(event.time, self._clock())
                self._make_room(sizes, event.event_id, len(locate(self._network, event).edges))
            except InputError as error:
                letters += dead_letter(record, str(error))
            except Exception as error:  # trying again would hold up every later closure
                log.exception("a road event failed")
                letters += dead_letter(record, f"Fleetwire failed on this event: {error!r}")
            else:
                accepted.append((event, record))
        return accepted, letters

    def _edges_by_event(self) -> dict[str, int]:
        self._recent = {
            name: each for name, each in self._recent.items() if each[1] > time.monotonic() - _RECENT_S
        }
        sizes = {incident.event_id: len(incident.edges) for incident in list(self._incidents().values())}
        return sizes | {name: edges for name, (edges, _) in self._recent.items()}

    def _make_room(self, sizes: dict[str, int], event_id: str, edges: int) -> None:
        known = sizes.get(event_id, 0)
        if edges > max(known, _SMALL_EVENT_EDGES) and sum(sizes.values()) - known + edges > self._max_edges:
            raise InputError(
                f"location: it covers {edges:,} road segments, and all events together may cover "
                f"{self._max_edges:,}. Clear other large events, or draw this one smaller"
            )
        sizes[event_id], self._recent[event_id] = edges, (edges, time.monotonic())
