"""Reads what the agents know of vehicles."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import orjson
from redis.asyncio import Redis

from schemas.messages.trips import Trip
from streams.vehicles.layout import POSITION, VehicleKeys


class Position(NamedTuple):
    """The last fix that was believed. `time` is in Unix seconds."""

    time: float
    lat: float
    lon: float
    heading_deg: float | None
    speed_mps: float | None


class VehicleView(NamedTuple):
    """All that is stored of one vehicle."""

    position: Position | None
    trip: Trip | None  # while it is under way
    reroute: bytes | None  # the last Reroute, encoded
    etas: bytes | None  # the last Etas, encoded


class FleetView(NamedTuple):
    """Every vehicle with a position."""

    vehicle_ids: list[str]
    positions: Any  # an array of streams.vehicles.layout.POSITION
    statuses: list[str | None]  # of each one's last Reroute


class VehicleReader:
    """Reads vehicles from Redis, whichever process owns them."""

    def __init__(self, redis: Redis, prefix: str) -> None:
        self._redis = redis
        self._keys = VehicleKeys(prefix)

    async def vehicles(self, vehicle_ids: Sequence[str]) -> list[VehicleView]:
        """All as of one instant. An unknown vehicle has None in every field."""
        if not vehicle_ids:
            return []
        pipeline = self._redis.pipeline(transaction=True)
        for key in (self._keys.positions, self._keys.records, self._keys.routes, self._keys.etas):
            pipeline.hmget(key, list(vehicle_ids))
        return [
            VehicleView(_position(position), _trip(record), reroute, etas)
            for position, record, reroute, etas in zip(*await pipeline.execute(), strict=True)
        ]

    async def with_routes(self) -> list[str]:
        """The id of every vehicle that has had a route, with a position or without."""
        vehicle_ids: Any = await self._redis.hkeys(self._keys.routes)
        return [vehicle_id.decode() for vehicle_id in vehicle_ids]

    async def fleet(self) -> FleetView:
        pipeline = self._redis.pipeline(transaction=False)
        pipeline.hgetall(self._keys.positions)
        pipeline.hgetall(self._keys.statuses)
        positions, statuses = await pipeline.execute()
        return FleetView(
            [vehicle_id.decode() for vehicle_id in positions],
            np.frombuffer(b"".join(positions.values()), POSITION),
            [status.decode() if status else None for status in map(statuses.get, positions)],
        )


def _position(packed: bytes | None) -> Position | None:
    if packed is None:
        return None
    time, lat, lon, heading, speed = np.frombuffer(packed, POSITION)[0].item()[:5]
    return Position(time, lat, lon, *(None if math.isnan(value) else value for value in (heading, speed)))


def _trip(record: bytes | None) -> Trip | None:
    journey = orjson.loads(record).get("journey") if record else None
    return Trip.model_validate(journey["trip"]) if journey else None
