"""The agent that turns the whole fleet's drives over edges into live speeds and a better weekly profile.

One vehicle cannot jam a road, and the vehicles on a road belong to many processes. So all send their
traversals to one partition, whose owner estimates.
"""

import zlib
from collections.abc import Mapping

import numpy as np

from graphstore.live.layout import pack_speeds
from graphstore.live.store import LiveStore
from graphstore.matching.matcher import Traversals
from graphstore.matching.speeds import SpeedEstimator
from graphstore.network.model import Network
from schemas.clock import Clock
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.consumer import Subscription
from streams.bus.records import Batch, Outgoing
from streams.bus.retrying import keep_trying
from streams.roads.engine import Engine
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


class SpeedAgent:
    def __init__(self, bus: Bus, store: LiveStore, engine: Engine, clock: Clock) -> None:
        self.subscription = Subscription("speeds", [Topic.TRAVERSALS], self._handle, max_records=50)
        self._bus = bus
        self._store = store
        self._engine = engine
        self._clock = clock
        self._network = engine.weights.network
        self._estimator = SpeedEstimator(engine.weights)
        self._learned_at = clock()

    async def _handle(self, batch: Batch) -> None:
        key = _key(self._network)
        values = [record.value or b"" for each in batch for record in each.records if record.key == key]
        rows = np.frombuffer(b"".join(value for value in values if len(value) % _ROW.itemsize == 0), _ROW)
        rows = rows[rows["edge"] < self._network.edge_count]
        found = Traversals(*(rows[name].copy() for name in Traversals._fields))
        # The estimator tells each change once, so a failed write is repeated here and not with the batch.
        if observed := await self._engine.run(lambda: self._estimator.observe(found)):
            data = pack_speeds(self._network, observed)
            await keep_trying("speeds", lambda: self._store.put_speeds("observed", data))
        if self._clock() - self._learned_at >= _LEARN_EVERY_S:
            self._learned_at = self._clock()
            if learned := await self._engine.run(self._estimator.learn):
                packed = pack_speeds(self._network, learned)
                await keep_trying("speeds", lambda: self._store_learned(packed))

    async def _store_learned(self, packed: bytes) -> None:
        for start in range(0, len(packed), _LEARNED_RECORD_BYTES):
            part = packed[start : start + _LEARNED_RECORD_BYTES]
            await self._bus.publish([Outgoing(Topic.LEARNED_SPEEDS, _FORMAT, part)])
            await self._store.put_speeds("learned", part)
