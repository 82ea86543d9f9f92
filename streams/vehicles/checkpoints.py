"""The vehicles' checkpoints, and rebuilding Redis from them. `store` has the writes of their owners."""

import time
from collections.abc import AsyncIterator, Mapping
from typing import Any

import orjson

from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.records import Record
from streams.state.store import Store
from streams.state.write import CHUNK, Write
from streams.vehicles.layout import LAYOUT_VERSION, VehicleKeys


class VehicleCheckpoints(Store):
    """A checkpoint is a vehicle's record, which has no position."""

    name, topics, layout = "vehicles", (Topic.VEHICLE_STATE, Topic.REROUTES), LAYOUT_VERSION

    def __init__(self, bus: Bus) -> None:
        self._keys = VehicleKeys(bus.settings.key(""))
        super().__init__(bus, ("HGET", self._keys.meta, "layout"))

    async def restore(self, lost: bool) -> AsyncIterator[Write]:
        keys, partitions, write = self._keys, self.bus.partitions[Topic.TELEMETRY], Write()
        for count, (vehicle_id, record) in enumerate((await self.read_checkpoints()).items(), 1):
            write.add("HSET", keys.records, vehicle_id, record)
            write.add("SADD", keys.members(self.bus.owner(vehicle_id), partitions), vehicle_id)
            if count % CHUNK == 0:
                yield write
                write = Write()
        # A route may have been published after its vehicle's last checkpoint.
        write.add("HSET", keys.meta, "first_revision", int(time.time() * 1000) if lost else 0)
        write.add("HSET", keys.meta, "layout", self.layout, "partitions", partitions)
        write.add("DEL", keys.rebuild)
        yield write

    async def lacks(self, record: Record) -> bool:
        if not record.topic.endswith(Topic.VEHICLE_STATE) or not record.key or not record.value:
            return False
        stored: Any = await self.bus.redis.hget(self._keys.records, record.key.decode())
        return stored is None or _age(stored) < _age(record.value)

    async def checkpoints(self, keys: list[str]) -> Mapping[str, bytes | None]:
        records: Any = await self.bus.redis.hmget(self._keys.records, keys)
        return {key: record for key, record in zip(keys, records, strict=True) if record}


def _age(record: bytes) -> tuple[int, int]:
    fields = orjson.loads(record)
    return fields["revision"], fields["sequence"]
