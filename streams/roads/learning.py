"""Keeps the running system's travel-time model up with what the fleet drives.

The process that gets the traversals sends them to Kafka in batches of evidence, and notes in Redis that there
is news. Whichever process sees first that the stored timing lacks that news, or the folder's latest model,
fits a new one. So a wiped Redis and a rewritten folder mend in the same way.
"""

import asyncio
import logging
import secrets
import time
from typing import Any

from graphstore.learning.evidence import Evidence, holds, stored_evidence
from graphstore.learning.live import FleetWatch, live_timing
from graphstore.learning.model import stored_correction
from graphstore.live.layout import LiveKeys, pack_passes, unpack_learned, unpack_passes
from graphstore.live.store import LiveStore
from graphstore.live.usual import pack_timing, pack_today
from graphstore.matching.matcher import Traversals
from graphstore.network.model import Network
from graphstore.traffic.timing import to_cells
from schemas.clock import Clock
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.follower import follow
from streams.bus.monitoring import metrics
from streams.bus.records import Outgoing, records_of
from streams.roads.engine import Engine

log = logging.getLogger(__name__)

_BATCH_KEY = b"2"  # the format; release 1.0 wrote cells under "1"
_RECORD_ROWS = 2**14
_MERGED_BATCHES = 100
_PACE_EVERY_S = 120.0
_FIT_WITHIN_S = 120  # after that, another process may take over
_REST = 10  # times as long as a fit took, before the next


class UnsavedEvidence:
    """The sum of the batches in Kafka that a folder does not have. Each `read` goes on from the last."""

    def __init__(self, bus: Bus, network: Network) -> None:
        self.network, self.saved, self.evidence = network, stored_evidence(network), Evidence()
        self._bus = bus
        self._since: float | None = None

    async def read(self) -> Evidence:
        found: dict[int, Evidence] = {}  # by key: a batch may have been sent twice
        newest = self._since
        async with follow(self._bus, [Topic.LEARNED_SPEEDS], "beginning", since=self._since) as follower:
            async for batch in follower.backlog():
                for record in records_of(batch):
                    newest = max(newest or 0, record.timestamp / 1000 - 60)  # producers' clocks differ
                    if record.key == _BATCH_KEY and (part := self._unknown(record.value or b"")):
                        found[part.batches.item()] = part
                    if len(found) >= _MERGED_BATCHES:
                        self.evidence, found = (
                            await asyncio.to_thread(self.evidence.plus, *found.values()),
                            {},
                        )
        self.evidence, self._since = await asyncio.to_thread(self.evidence.plus, *found.values()), newest
        return self.evidence

    async def cells(self) -> Evidence:
        """The speeds that release 1.0 learned, as Redis has them."""
        stored: Any = self._bus.redis.hscan_iter(LiveKeys(self._bus.settings.key("")).learned, count=10_000)
        speeds = unpack_learned(self.network, b"".join([cell + value async for cell, value in stored]))
        return Evidence(cells=to_cells(speeds.edges, speeds.slots, speeds.speeds_mps, speeds.samples))

    def _unknown(self, data: bytes) -> Evidence | None:
        try:
            part = unpack_passes(self.network, data)
        except ValueError:
            return None
        is_known = any(holds(known.batches, part.batches).any() for known in (self.saved, self.evidence))
        return None if is_known else part


class Learning:
    """Hand it the traversals, and call `tend` every second or so."""

    def __init__(self, bus: Bus, store: LiveStore, engine: Engine, clock: Clock) -> None:
        self._bus, self._store, self._engine, self._clock = bus, store, engine, clock
        self._key = LiveKeys(bus.settings.key("")).model
        self._watch = FleetWatch(engine.weights, clock())
        self._unsent: list[Outgoing] = []
        self._unsaved: UnsavedEvidence | None = None
        metrics.CITY_PACE.set_function(lambda: engine.weights.city_pace(clock()))
        self._paced: tuple[float, str] = (0.0, "")  # the round of the clock, and the timing's stamp

    async def take_in(self, driven: Traversals) -> None:
        if self._engine.weights.network.has_coordinates:
            await self._engine.run(lambda: self._watch.take_in(driven))

    async def tend(self) -> None:
        """Send what is due, and fit a new timing if one is wanted. Safe to repeat after a failure."""
        await self._send_batch()
        await self._tell_pace()
        news, fitted = await self._redis.hmget(self._key, ["news", "fitted"])
        wanted = f"{self._engine.usual.base} {news!r}".encode()
        if fitted != wanted and await self._redis.set(f"{self._key}:fitting", 1, nx=True, ex=_FIT_WITHIN_S):
            began = time.monotonic()
            try:
                await self._fit(wanted)
            finally:
                rest_s = min(_REST * (time.monotonic() - began), _FIT_WITHIN_S)
                await self._redis.pexpire(f"{self._key}:fitting", int(1000 * rest_s) + 1)

    @property
    def _redis(self) -> Any:
        return self._bus.redis

    async def _send_batch(self) -> None:
        if not self._unsent:
            self._unsent = await self._engine.run(self._due_records)
        if self._unsent:
            await self._bus.publish(self._unsent)
            await self._redis.hset(self._key, "news", secrets.token_hex(8))
            self._unsent = []

    def _due_records(self) -> list[Outgoing]:
        network, batch = self._engine.weights.network, self._watch.batch(self._clock()) or Evidence()
        parts = (
            batch.live[first : first + _RECORD_ROWS] for first in range(0, len(batch.live), _RECORD_ROWS)
        )
        packed = (pack_passes(network, part, secrets.randbits(63), batch.until) for part in parts)
        return [Outgoing(Topic.LEARNED_SPEEDS, _BATCH_KEY, data) for data in packed]

    async def _tell_pace(self) -> None:
        now, engine = self._clock(), self._engine
        if self._paced == (moment := (now // _PACE_EVERY_S, engine.weights.timing.stamp)):
            return
        pace = await engine.run(lambda: self._watch.pace(stored_correction(engine.usual.folder), now))
        if pace and (today := self._watch.today(pace, now)):
            await self._store.put_usual("today", pack_today(today))
        self._paced = moment

    async def _fit(self, wanted: bytes) -> None:
        network, base = self._engine.usual.folder, self._engine.usual.base
        if self._unsaved is None or self._unsaved.network is not network:
            self._unsaved = UnsavedEvidence(self._bus, network)
        saved, unsaved = self._unsaved.saved, await self._unsaved.read()

        def fit() -> bytes | None:
            try:
                timing = live_timing(network, saved.plus(unsaved))
            except (ArithmeticError, LookupError, MemoryError, ValueError):
                log.exception("could not fit travel times; those in force stay")  # routing must go on
                return None
            return pack_timing(base, timing) if timing else None

        if len(unsaved.live) and (packed := await asyncio.to_thread(fit)):
            await self._store.put_usual("timing", packed, "fitted", wanted)
            log.info("fitted travel times to %.0f new passes over roads", unsaved.live["count"].sum())
        else:
            await self._redis.hset(self._key, "fitted", wanted)
