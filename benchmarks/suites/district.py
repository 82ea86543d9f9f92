"""2.2 by 2.5 km of central Porto closed under 5,000 trips, through Kafka, on one agent process and two.

The trips join random junctions within 4 km of its middle and have not set off, so many start or end inside
it. From the closure until the last new route, an unrelated trip is sent as soon as the one before has its
route, and so is a fix once the one before is in Redis, at most ten of each a second. The agents' CPU time is
then taken over a minute, beside a minute before the closure. The client, Kafka, Redis and the agents share
the machine.
"""

import asyncio
import time
from collections.abc import Iterator
from pathlib import Path

import httpx
import orjson

from benchmarks.live.in_process import district_closure
from benchmarks.live.rig import PATIENCE_S, Rig, open_rig, trip_record
from benchmarks.report import Row
from schemas.base import to_time
from schemas.topics import Topic
from streams.bus.records import Outgoing
from streams.vehicles.store import VehicleStore

_ELSEWHERE = [41.172, -8.68], [41.18, -8.66]  # the ends of a trip that keeps clear of the district
_PAUSE_S = 0.1


def run(data: Path, quick: bool) -> Iterator[Row]:
    trips, watch_s = (500, 3) if quick else (5_000, 60)
    for agents, learned in ((1, False),) if quick else ((1, False), (2, False), (1, True), (2, True)):
        name = f"{'Learned ' * learned}Porto, {trips:,} trips, {agents} agent process{'es' * (agents > 1)}"
        yield from asyncio.run(_measure(name, data, agents, learned, trips, watch_s))


async def _measure(
    name: str, data: Path, agents: int, learned: bool, trips: int, watch_s: float
) -> list[Row]:
    async with open_rig(data / "osm" / "porto.osm.pbf", agents, data if learned else None) as rig:
        first_ms = 1e3 * await rig.start_trips(trips, seed=1, central=True) / trips
        idle = await _core_share(rig, watch_s)
        closing = _Closing(rig)
        seconds, routes = await closing.run()
        standing = await _core_share(rig, watch_s)
    return [
        Row(f"{name}: closure to the last new route", seconds, "s", note=f"{routes:,} routes"),
        Row(f"{name}: each of those", 1e3 * seconds / routes, "ms", "a first route", first_ms, at_most=1.5),
        Row(f"{name}: longest wait of a new trip meanwhile", max(closing.trip_waits_s), "s", at_most=0.5),
        Row(f"{name}: longest wait of a fix meanwhile", max(closing.fix_waits_s), "s", at_most=0.5),
        Row(f"{name}: CPU while the closure stands", standing, "% of a core", "before it", idle, at_most=1.5),
    ]


async def _core_share(rig: Rig, seconds: float) -> float:
    def used_s() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in rig.agents())

    began = used_s()
    await asyncio.sleep(seconds)
    return 100 * (used_s() - began) / seconds


class _Closing:
    """Closes the district, and times other work until no trip waits for a review."""

    def __init__(self, rig: Rig) -> None:
        self.trip_waits_s: list[float] = []
        self.fix_waits_s: list[float] = []
        self._rig, self._routed, self._is_over = rig, asyncio.Event(), False
        self._arrivals: list[float] = []  # of the routes that the closure has changed

    async def run(self) -> tuple[float, int]:
        """The seconds to the last new route, and the number of them."""
        async with asyncio.timeout(PATIENCE_S):
            reading, began = asyncio.create_task(self._read()), time.perf_counter()
            await self._rig.bus.send(Topic.ROAD_EVENTS, "district", district_closure(time.time()))
            await asyncio.gather(self._send_trips(), self._send_fixes(), self._await_the_end())
            reading.cancel()
        return self._arrivals[-1] - began, len(self._arrivals)

    async def _read(self) -> None:
        while True:
            for record in await self._rig.poll(_PAUSE_S):
                if record.key.startswith(b"other"):
                    self._routed.set()
                else:
                    self._arrivals.append(time.perf_counter())

    async def _send_trips(self) -> None:
        while not self._is_over:
            self._routed.clear()
            began = time.perf_counter()
            await self._rig.bus.publish([trip_record(f"other{len(self.trip_waits_s)}", *_ELSEWHERE)])
            await self._routed.wait()
            self.trip_waits_s.append(time.perf_counter() - began)
            await asyncio.sleep(_PAUSE_S)

    async def _send_fixes(self) -> None:
        bus, (lat, lon) = self._rig.bus, _ELSEWHERE[0]
        positions = VehicleStore(bus.redis, bus.settings.key(""), 1).keys.positions
        while not self._is_over:
            name, began = f"idle{len(self.fix_waits_s)}", time.perf_counter()
            fix = {"vehicle_id": name, "time": to_time(time.time()), "lat": lat, "lon": lon}
            await bus.publish([Outgoing(Topic.TELEMETRY, name, orjson.dumps(fix))])
            while not await bus.redis.hexists(positions, name):  # noqa: ASYNC110
                await asyncio.sleep(_PAUSE_S / 5)
            self.fix_waits_s.append(time.perf_counter() - began)
            await asyncio.sleep(_PAUSE_S)

    async def _await_the_end(self) -> None:
        """The agents' metrics cost them time, so they are read only once routes have stopped coming."""
        async with httpx.AsyncClient() as client:
            while not self._is_over:
                await asyncio.sleep(1)
                if self._arrivals and time.perf_counter() > self._arrivals[-1] + 1:
                    self._is_over = not (await self._rig.progress(client))[1]
