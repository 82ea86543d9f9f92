"""Positions to `fleet.telemetry`: a polled GTFS-realtime feed, Traccar's topic, or a recorded drive."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from itertools import islice

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import KafkaError

from fleetwire.ingest.polling import Report
from fleetwire.ingest.sources import Source
from schemas.base import to_time
from schemas.clock import Clock
from schemas.errors import FleetwireError, InputError
from schemas.feeds import gtfs_realtime, traccar
from schemas.messages.telemetry import Telemetry
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.clients import close_consumer, consumer_options
from streams.bus.connection import Bus
from streams.bus.dead_letters import dead_letter
from streams.bus.records import Outgoing, Record
from streams.bus.retrying import keep_trying
from streams.vehicles.reader import VehicleReader

_FIXES_A_PUBLISH = 5_000
_TICK_S = 0.05


async def publish_fixes(bus: Bus, fixes: Iterable[Telemetry]) -> None:
    records = map(_record, fixes)
    while part := list(islice(records, _FIXES_A_PUBLISH)):
        await bus.publish(part)


def _record(fix: Telemetry) -> Outgoing:
    return Outgoing(Topic.TELEMETRY, fix.vehicle_id, fix.encode())


class VehicleFeed:
    """GTFS-realtime repeats a vehicle's position until there is a newer one. Only that is sent."""

    def __init__(self, source: Source, clock: Clock) -> None:
        self._source = source
        self._clock = clock
        self._times: dict[str, datetime] = {}

    async def update(self, bus: Bus) -> Report:
        parsed = gtfs_realtime.parse(await self._source.read(), self._clock())
        fresh = [fix for fix in parsed.messages if fix.time != self._times.get(fix.vehicle_id)]
        await publish_fixes(bus, fresh)
        self._times = {fix.vehicle_id: fix.time for fix in parsed.messages}
        counts = {"sent": len(fresh), "unchanged": len(parsed.messages) - len(fresh)}
        return Report(counts, parsed.problems, parsed.ignored)


async def replay(bus: Bus, fixes: list[Telemetry], clock: Clock, on_progress: Callable[[int], None]) -> None:
    """Send fixes, which are in order of time, as if the drive began now."""
    shift: timedelta = to_time(clock()) - fixes[0].time
    sent = 0
    while sent < len(fixes):
        due, recorded_now = sent, to_time(clock()) - shift
        while due < len(fixes) and fixes[due].time <= recorded_now:
            due += 1
        await publish_fixes(
            bus, (fix.model_copy(update={"time": fix.time + shift}) for fix in fixes[sent:due])
        )
        on_progress(sent := due)
        await asyncio.sleep(_TICK_S)


async def count_too_old(bus: Bus, fixes: list[Telemetry]) -> int:
    """How many are no newer than their vehicle's last fix, and so will change nothing."""
    names = list({fix.vehicle_id for fix in fixes})
    views = await VehicleReader(bus.redis, bus.settings.key("")).vehicles(names)
    last = {name: view.position.time for name, view in zip(names, views, strict=True) if view.position}
    return sum(fix.time.timestamp() <= last.get(fix.vehicle_id, 0) for fix in fixes)


async def forward_traccar(
    bus: Bus, topic: str, on_progress: Callable[[int], None], servers: str | None = None
) -> None:
    """Runs until cancelled. An offset is committed once its fix, or its dead letter, is in Kafka.

    `servers` names a cluster of Traccar's own. It is reached without TLS or credentials, as by Traccar.
    """
    theirs = ServerSettings.model_construct(kafka_servers=servers) if servers else bus.settings
    consumer = AIOKafkaConsumer(**consumer_options(theirs), group_id=bus.settings.group("traccar"))
    try:
        try:
            await consumer.start()
        except (KafkaError, ValueError):
            raise FleetwireError(f"cannot reach Traccar's Kafka at {theirs.kafka_servers}") from None
        if topic not in await consumer.topics():
            raise InputError(f"Kafka has no topic {topic!r}; give Traccar's forward.topic as --topic")
        consumer.subscribe([topic])
        taken = 0
        while True:
            on_progress(taken)
            fetched = await consumer.getmany(timeout_ms=1000, max_records=_FIXES_A_PUBLISH)
            if records := [record for records in fetched.values() for record in records]:
                await keep_trying(
                    "traccar", partial(bus.publish, [out for r in records for out in _converted(r)])
                )
                with suppress(KafkaError):  # the records then come again, and a repeated fix changes nothing
                    await consumer.commit({place: part[-1].offset + 1 for place, part in fetched.items()})
                taken += len(records)
    finally:
        await close_consumer(consumer)


def _converted(record: Record) -> list[Outgoing]:
    try:
        fix = traccar.parse(record.value or b"")
    except InputError as error:
        return dead_letter(record, str(error))
    return [_record(fix)] if fix else []
