"""Telemetry matched, followed along its trip and stored, beside consumers that only parse it.

10,000 vehicles on trips in Porto send a fix a second for 60 seconds, with 5 m of noise. The fixes wait in
Kafka, and each consumer is timed working them off. The agents' time includes estimating speeds, and the
reviews and reroutes that follow. The stock Faust agent is timed on the first 30,000.
"""

import asyncio
import os
import subprocess
import sys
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
        ours = await backlog.measure(rig, seconds)
        with rig.paused():
            bare, stock = _peer(rig, "bare", ours.fixes), _peer(rig, "faust", min(ours.fixes, 30_000))
        work = "Telemetry matched and stored, one process"
        return [
            Row(work, ours.per_s, "a second", "bare aiokafka with pydantic", bare, at_least=0.25),
            Row(work, ours.per_s, "a second", "a stock Faust agent that only parses", stock, at_least=4),
            Row("Agent's CPU time for one fix", ours.cpu_us, "µs"),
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
