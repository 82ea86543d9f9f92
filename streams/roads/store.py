"""Road events in Redis, and their checkpoints. `graphstore.live` has the layout that all processes read."""

from collections.abc import AsyncIterator, Mapping

from graphstore.live.layout import LAYOUT_VERSION, LiveKeys
from graphstore.live.store import LiveStore
from schemas.clock import Clock
from schemas.messages.road_state import RoadState
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.records import Record
from streams.state.store import Store
from streams.state.write import Write


class RoadStore(Store):
    """A checkpoint is an event's RoadState. Change the events through `live`."""

    name, topics, layout = "roads", (Topic.ROAD_STATE,), LAYOUT_VERSION

    def __init__(self, bus: Bus, clock: Clock) -> None:
        self.keys, self.live = LiveKeys(bus.settings.key("")), LiveStore(bus.redis, bus.settings.key(""))
        self._clock = clock
        super().__init__(bus, ("HGET", self.keys.meta, "layout"))

    async def restore(self, lost: bool) -> AsyncIterator[Write]:
        states = map(RoadState.decode, (await self.read_checkpoints()).values())
        yield Write.of(self.live.commands_to_build(list(states), self._clock()))

    async def lacks(self, record: Record) -> bool:
        version = int(await self.bus.redis.hget(self.keys.meta, "version") or 0)
        return bool(record.value) and RoadState.decode(record.value).weights_version > version

    async def checkpoints(self, keys: list[str]) -> Mapping[str, bytes | None]:
        return dict(zip(keys, await self.live.states(keys), strict=True))
