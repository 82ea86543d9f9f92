"""The agent that turns the whole fleet's drives over edges into live speeds and evidence for the model.

One vehicle cannot jam a road, and the vehicles on a road belong to many processes. So all send their
traversals to one partition, whose owner estimates.
"""

import zlib
from collections.abc import AsyncIterator, Mapping
from typing import Any

import numpy as np

from graphstore.learning.gathering import keeps_up, top_mps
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
from streams.roads.learning import Learning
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


def _key(network: Network) -> bytes:
    """Records in another format, or with another network's edge ids, are passed over."""
    return f"{_FORMAT}:{network.fingerprint}".encode()


def traversal_records(network: Network, found: Traversals, vehicles: Mapping[int, Vehicle]) -> list[Outgoing]:
    """Of the vehicles that keep up with the traffic on those edges. One with no trip is taken to."""
    if not len(found.edge):
        return []
    slots, which = np.unique(found.slot, return_inverse=True)
    journeys = [vehicles[slot].journey for slot in slots.tolist()]
    tops_mps = np.array([top_mps(journey.trip.vehicle_class) if journey else np.inf for journey in journeys])
    found = found.at(keeps_up(network, found.edge, tops_mps[which]))
    rows = np.empty(len(found.edge), _ROW)
    for name, column in zip(found._fields, found, strict=True):
        rows[name] = column
    rows["slot"] = [zlib.crc32(vehicles[slot].vehicle_id.encode()) for slot in found.slot.tolist()]
    return [Outgoing(Topic.TRAVERSALS, _key(network), rows.tobytes())] if len(rows) else []


class SpeedStore(Store):
    """The speeds that release 1.0 learned. Observed speeds are measured again, and a model fitted again."""

    name, topics, layout = "speeds", (Topic.LEARNED_SPEEDS,), 1

    def __init__(self, roads: RoadStore) -> None:
        self.live, self._roads = roads.live, roads
        self._layout = f"{roads.keys.learned}-layout"
        super().__init__(roads.bus, ("GET", self._layout))

    async def ensure_complete(self) -> bytes:
        await self._roads.ensure_complete()  # speeds reach the other processes through the roads' log
        return await super().ensure_complete()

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
        self._network = engine.weights.network
        self._estimator = SpeedEstimator(engine.weights)
        self.learning = Learning(store.bus, store.live, engine, clock)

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
        await self.learning.take_in(found)
