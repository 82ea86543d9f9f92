"""Telemetry at twice the rate that one agent process sustains.

10,000 vehicles are on trips in Porto. Their first 30 seconds of fixes are a backlog, which gives the
sustainable rate. The next 170 seconds' worth are packed beforehand and then sent at twice that rate. Halfway
through, a road is closed that lies ahead of about 100 vehicles. Memory is the agent's resident size.
"""

import asyncio
import time
from collections.abc import Iterator
from pathlib import Path

from aiokafka import AIOKafkaProducer
from aiokafka.producer.message_accumulator import BatchBuilder

from benchmarks.live import backlog
from benchmarks.live.fixes import POINTS, SECONDS, each_second
from benchmarks.live.rig import Rig, Segment, open_rig
from benchmarks.report import Row
from schemas.topics import Topic
from streams.bus.clients import kafka_options

FIRST_S = 30


def run(data: Path, quick: bool) -> Iterator[Row]:
    yield from asyncio.run(_measure(data / "osm" / "porto.osm.pbf", 3_000 if quick else 10_000))


async def _measure(source: Path, vehicles: int) -> list[Row]:
    async with open_rig(source) as rig, AIOKafkaProducer(**kafka_options(rig.stack.settings)) as producer:
        await rig.start_trips(vehicles, seed=1)
        start = time.time() - SECONDS  # so that no fix is dated in the future
        with rig.paused():
            before = await backlog.fill(rig, start, range(FIRST_S))
        usual = await backlog.drain(rig, before)
        with rig.paused():
            seconds = [
                _packed(rig, fixes) for fixes in each_second(rig.drives, start, range(FIRST_S, SECONDS), 1)
            ]
        while await rig.read_routes(0.3):
            pass
        segment, ahead = _far_ahead(rig, vehicles // 100)

        fixes, began = len(rig.drives) * len(seconds), time.perf_counter()
        sending = asyncio.create_task(_send(rig, producer, seconds, len(rig.drives) / (2 * usual.per_s)))
        draining = asyncio.create_task(backlog.drain(rig, fixes, before))
        await asyncio.sleep(fixes / (4 * usual.per_s))
        closure_s = await rig.close(segment, ahead)
        sent_s, drained = await sending, await draining
        return [
            Row(
                "Telemetry sent",
                fixes / sent_s,
                "a second",
                "sustained",
                usual.per_s,
                note=f"for {sent_s:.0f} s",
            ),
            Row("Telemetry handled meanwhile", drained.per_s, "a second", "sustained", usual.per_s),
            Row("Agent's peak memory", drained.peak_mb, "MB", "before", usual.peak_mb),
            Row(f"Closure to the last of {len(ahead)} routes", 1e3 * closure_s, "ms"),
            Row("Backlog gone, after the last fix", time.perf_counter() - began - sent_s, "s"),
        ]


def _packed(rig: Rig, fixes: list) -> dict[int, BatchBuilder]:
    """One second's fixes as a batch for each partition."""
    batches = {}
    for fix in fixes:
        partition = rig.bus.owner(fix.key)
        if partition not in batches:
            batches[partition] = BatchBuilder(2**20, 0, is_transactional=False)
        batches[partition].append(timestamp=None, key=fix.key, value=fix.value)
    return batches


async def _send(rig: Rig, producer: AIOKafkaProducer, seconds: list[dict], every_s: float) -> float:
    topic, began = rig.bus.settings.topic(Topic.TELEMETRY), time.perf_counter()
    for number, batches in enumerate(seconds):
        await asyncio.sleep(began + number * every_s - time.perf_counter())
        await asyncio.gather(
            *[await producer.send_batch(each, topic, partition=at) for at, each in batches.items()]
        )
    return time.perf_counter() - began


def _far_ahead(rig: Rig, vehicles: int) -> tuple[Segment, set[bytes]]:
    """A busy segment, and the vehicles that will not reach it while they send fixes."""
    for segment in rig.segments_with(2 * vehicles):
        ahead = {
            name for name in rig.vehicles_on(segment) if segment[0] not in rig.routes[name.decode()][:POINTS]
        }
        if len(ahead) >= vehicles:
            return segment, ahead
    raise RuntimeError(f"no segment lies far ahead of {vehicles} vehicles")
