"""Telemetry matched, followed along its trip and stored, beside consumers that only parse it.

10,000 vehicles on trips in Porto send a fix a second for 60 seconds, with 5 m of noise. The fixes wait in
Kafka, and each consumer is timed working them off. The agents' time includes estimating speeds, and the
reviews and reroutes that follow. The stock Faust agent is timed on the first 30,000.

Overload is a second backlog, which is any rate above the sustainable one. A closure is sent while it drains.
"""

import asyncio
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.live import backlog
from benchmarks.live.rig import Rig, open_rig
from benchmarks.report import Row


def run(data: Path, quick: bool) -> Iterator[Row]:
    source, (vehicles, seconds) = data / "osm" / "porto.osm.pbf", (3_000, 40) if quick else (10_000, 60)
    yield from asyncio.run(_one_process(source, vehicles, seconds))
    if not quick:
        yield asyncio.run(_two_processes(source, vehicles, seconds))


async def _one_process(source: Path, vehicles: int, seconds: int) -> list[Row]:
    async with open_rig(source) as rig:
        await rig.start_trips(vehicles, seed=1)
        with rig.paused():
            start = time.time()
            fixes = await backlog.fill(rig, start, range(seconds))
        ours = await backlog.drain(rig, fixes)
        with rig.paused():
            bare, stock = _peer(rig, "bare", fixes), _peer(rig, "faust", min(fixes, 30_000))
        work = "Telemetry matched and stored, one process"
        return [
            Row(work, ours.per_s, "a second", "bare aiokafka with pydantic", bare, at_least=0.25),
            Row(work, ours.per_s, "a second", "a stock Faust agent that only parses", stock, at_least=4),
            Row("Agent's CPU time for one fix", ours.cpu_us, "µs"),
            *await _overload(rig, start, seconds, fixes),
        ]


async def _overload(rig: Rig, start: float, after_s: int, before: int) -> list[Row]:
    while await rig.read_routes(0.3):
        pass
    segment = rig.segments_with(len(rig.routes) // 100)[0]
    # Some of those on its segment have driven past it by now.
    ahead = {name for name in rig.vehicles_on(segment) if segment[0] not in rig.routes[name.decode()][:150]}
    await asyncio.sleep(max(0, start + 40 - time.time()))  # so that no fix is dated too far ahead
    idle_mb = rig.agents()[0].memory_info().rss / 2**20
    with rig.paused():
        fixes = await backlog.fill(rig, start, range(after_s, after_s + 39))
    draining = asyncio.create_task(backlog.drain(rig, fixes, before))
    await asyncio.sleep(0.5)
    closure_s, was_behind = await rig.close(segment, ahead), not draining.done()
    note = f"{len(ahead)} vehicles; the backlog was {'still there' if was_behind else 'gone'}"
    peak_mb = (await draining).peak_mb
    return [
        Row(f"Behind by {fixes:,} fixes: closure to its last route", 1e3 * closure_s, "ms", note=note),
        Row(f"Behind by {fixes:,} fixes: peak memory", peak_mb, "MB", "before", idle_mb),
    ]


async def _two_processes(source: Path, vehicles: int, seconds: int) -> Row:
    async with open_rig(source, agents=2) as rig:
        await rig.start_trips(vehicles, seed=1)
        drained = await backlog.measure(rig, seconds)
    note = f"{drained.cpu_us:.1f} µs of CPU a fix; Kafka and Redis share the {os.cpu_count()} cores"
    return Row("Telemetry matched and stored, two processes", drained.per_s, "a second", note=note)


def _peer(rig: Rig, name: str, count: int) -> float:
    command = [sys.executable, "-m", "benchmarks.peers.consumers", name, str(count)]
    done = subprocess.run(command, env=os.environ | rig.stack.environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr[-2_000:])
    return float(done.stdout.split()[-1])
