"""Time and memory for each vehicle, with 10,000 trips and with ten times as many.

Trips in Porto join random junctions up to 5 km apart, on one agent process. Each vehicle sets off over a
minute late, which takes a review and a new ETA, and sends ten fixes, which wait in Kafka. So both fleets do
the same work for each vehicle. The small one is soon done, so it runs before and after the large one, and the
mean counts. Memory is what the trips and fixes add.
"""

import asyncio
from collections.abc import Iterator
from pathlib import Path

from benchmarks.live import backlog
from benchmarks.live.rig import open_rig
from benchmarks.report import Row

LATE_S, FIXES = 65, 10
UNITS = {
    "agent's CPU time for a new trip": "ms",
    "agent's CPU time for a fix": "µs",
    "agent's memory for a vehicle": "kB",
    "Redis memory for a vehicle": "kB",
}


def run(data: Path, quick: bool) -> Iterator[Row]:
    usual, source = 500 if quick else 10_000, data / "osm" / "porto.osm.pbf"
    first, large, last = (asyncio.run(_measure(source, count)) for count in (usual, 10 * usual, usual))
    small = [(one + other) / 2 for one, other in zip(first, last, strict=True)]
    for (work, unit), value, before in zip(UNITS.items(), large, small, strict=True):
        yield Row(f"{10 * usual:,} vehicles: {work}", value, unit, f"with {usual:,}", before)


async def _measure(source: Path, vehicles: int) -> list[float]:
    async with open_rig(source) as rig:
        (agent,) = rig.agents()
        cpu_s, memory = sum(agent.cpu_times()[:2]), agent.memory_info().rss
        stored = (await rig.bus.redis.info("memory"))["used_memory"]
        await rig.start_trips(vehicles, seed=1, within_m=5_000)
        trip_ms = 1e3 * (sum(agent.cpu_times()[:2]) - cpu_s) / vehicles
        await asyncio.sleep(LATE_S)
        drained = await backlog.measure(rig, FIXES)
        stored = (await rig.bus.redis.info("memory"))["used_memory"] - stored
        return [
            trip_ms,
            drained.cpu_us,
            (agent.memory_info().rss - memory) / vehicles / 1e3,
            stored / vehicles / 1e3,
        ]
