"""From a closure sent to the last affected vehicle's new route received, through Kafka.

Porto has 10,000 trips between random junctions, on one agent process. Each of 200 closures is a segment on
the routes of 100 to 110 vehicles. It is cleared before the next, so the sweep for better routes runs
throughout. Five closures come first and are not counted. The client, Kafka, Redis and the agents share the
machine. OSRM only customizes with the closure and reloads, and routes nobody: the median of five. First
routes are timed until the client has received them all, and it reads them afterwards. Learned Porto has the
travel times of the recorded taxi drives.
"""

import asyncio
import random
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.live.rig import Segment, open_rig
from benchmarks.peers import osrm
from benchmarks.report import Row

WARM_UP = 5


def run(data: Path, quick: bool) -> Iterator[Row]:
    yield from _rows("Porto", data, quick, None)
    if not quick:
        yield from _rows("Learned Porto", data, quick, data)


def _rows(name: str, data: Path, quick: bool, learn_from: Path | None) -> Iterator[Row]:
    source = data / "osm" / "porto.osm.pbf"
    trips, affected, closures = (2_000, 100, 30) if quick else (10_000, 100, 200)
    routing_s, segments, seconds = asyncio.run(_measure(source, learn_from, trips, affected, closures))
    yield Row(f"{name}: {trips:,} first routes", trips / routing_s, "a second", at_least=2_800)
    work = f"{name}, {trips:,} trips: closure to the last of {affected} routes"
    peer, note = (
        (_osrm_ms(source, segments), f"{closures} closures") if osrm.installed() else (None, osrm.MISSING)
    )
    for percentile, target in ((50, 0.06 if peer else None), (99, 0.1 if peer else None)):
        value = 1e3 * np.percentile(seconds, percentile)
        yield Row(f"{work}, p{percentile}", value, "ms", "OSRM customize and reload", peer, target, note=note)


async def _measure(
    source: Path, learn_from: Path | None, trips: int, affected: int, closures: int
) -> tuple[float, list[Segment], list[float]]:
    async with open_rig(source, learn_from=learn_from) as rig:
        routing_s = await rig.start_trips(trips, seed=1)
        segments, seconds = rig.segments_with(affected), []
        chance = random.Random(1)
        while len(seconds) < WARM_UP + closures:
            segment = chance.choice(segments)
            if len(vehicles := rig.vehicles_on(segment)) >= affected:
                seconds.append(await rig.close(segment, vehicles))
                await rig.reopen()
        return routing_s, segments, seconds[WARM_UP:]


def _osrm_ms(source: Path, segments: list[Segment]) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        peer, seconds = osrm.Osrm(source, Path(scratch)).prepare(), []
        for segment in random.Random(1).sample(segments, 5):
            began = time.perf_counter()
            peer.close_road(*segment)
            seconds.append(time.perf_counter() - began)
    return 1e3 * float(np.median(seconds))
