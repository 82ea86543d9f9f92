"""The agent that turns the whole fleet's drives over edges into live speeds and a better weekly profile.

One vehicle cannot jam a road, and the vehicles on a road belong to many processes. So all send their
traversals to one partition, whose owner estimates.
"""

import zlib
from collections.abc import AsyncIterator, Mapping
from typing import Any

import numpy as np

from graphstore.live.layout import LEARNED_KEY_BYTES, pack_speeds
from graphstore.matching.matcher import Traversals
from graphstore.matching.speeds import SpeedEstimator
from graphstore.network.model import Network
from schemas.clock import Clock
from schemas.topics import Topic
from streams.bus.follower import read_records
from streams.bus.records import Batch, Outgoing, Record, records_of
from streams.bus.retrying import keep_trying
from streams.roads.engine import Engine
from streams.roads.store import RoadStore
from streams.state.store import Store
from streams.state.write import Write
from streams.vehicles.trips.active_trip import Vehicle

_FORMAT = "1"
_ROW = np.dtype(
    [
        ("slot", "<u4"),  # a hash of the vehicle's id
        ("edge", "<u4"),
        ("entry_time", "<f8"),
        ("duration_s", "<f4"),
        ("stopped", "?"),
        ("partial", "?"),
    ]
)
_LEARN_EVERY_S = 180.0
_LEARNED_RECORD_BYTES = 15 * 2**14


def _key(network: Network) -> bytes:
    """Records in another format, or with another network's edge ids, are passed over."""
    return f"{_FORMAT}:{network.fingerprint}".encode()


def traversal_records(network: Network, found: Traversals, vehicles: Mapping[int, Vehicle]) -> list[Outgoing]:
    if not len(found.edge):
        return []
    rows = np.empty(len(found.edge), _ROW)
    for name, column in zip(found._fields, found, strict=True):
        rows[name] = column
    rows["slot"] = [zlib.crc32(vehicles[slot].vehicle_id.encode()) for slot in found.slot.tolist()]
    return [Outgoing(Topic.TRAVERSALS, _key(network), rows.tobytes())]


class SpeedStore(Store):
    """Learned speeds in Redis. A checkpoint is a batch of cells. Observed speeds are measured again."""

    name, topics, layout = "speeds", (Topic.LEARNED_SPEEDS,), 1

    def __init__(self, roads: RoadStore) -> None:
        self.live, self._roads = roads.live, roads
        self._layout = f"{roads.keys.learned}-layout"
        super().__init__(roads.bus, ("GET", self._layout))

    async def ensure_complete(self) -> bytes:
        await self._roads.ensure_complete()  # speeds reach the other processes through the roads' log
        return await super().ensure_complete()

    async def put_learned(self, packed: bytes) -> None:
        epoch = await self.ensure_complete()
        for start in range(0, len(packed), _LEARNED_RECORD_BYTES):
            part = packed[start : start + _LEARNED_RECORD_BYTES]
            await self.live.put_speeds("learned", part)
            await self.bus.publish([Outgoing(Topic.LEARNED_SPEEDS, _FORMAT, part)])
        await self.confirm(epoch)

    async def restore(self, lost: bool) -> AsyncIterator[Write]:
        async for record in read_records(self.bus, self.topics):
            if record.key == _FORMAT.encode() and record.value:
                await self.live.put_speeds("learned", record.value)
        yield Write.of([("SET", self._layout, self.layout)])

    async def lacks(self, record: Record) -> bool:
        if record.key != _FORMAT.encode() or not record.value:
            return False
        cell: Any = record.value[:LEARNED_KEY_BYTES]
        return not await self.bus.redis.hexists(self._roads.keys.learned, cell)


class SpeedAgent:
    """Estimates speeds from traversals, and stores them."""

    def __init__(self, store: SpeedStore, engine: Engine, clock: Clock) -> None:
        self.store = store
        self._engine = engine
        self._clock = clock
        self._network = engine.weights.network
        self._estimator = SpeedEstimator(engine.weights)
        self._learned_at = clock()

    async def handle(self, batch: Batch) -> None:
        key = _key(self._network)
        values = [record.value or b"" for record in records_of(batch) if record.key == key]
        rows = np.frombuffer(b"".join(value for value in values if len(value) % _ROW.itemsize == 0), _ROW)
        rows = rows[rows["edge"] < self._network.edge_count]
        found = Traversals(*(rows[name].copy() for name in Traversals._fields))
        # The estimator tells each change once, so a failed write is repeated here and not with the batch.
        if observed := await self._engine.run(lambda: self._estimator.observe(found)):
            data = pack_speeds(self._network, observed)
            await keep_trying("speeds", lambda: self.store.live.put_speeds("observed", data))
        if self._clock() - self._learned_at >= _LEARN_EVERY_S:
            self._learned_at = self._clock()
            if learned := await self._engine.run(self._estimator.learn):
                packed = pack_speeds(self._network, learned)
                await keep_trying("speeds", lambda: self.store.put_learned(packed))
