"""Records that kill their process, and records that unpack to far more than Kafka's limit."""

import asyncio
import base64
import multiprocessing
import os

from schemas.settings.servers import ServerSettings
from schemas.topics import MAX_RECORD_BYTES, Topic
from streams.bus.consumer import BatchConsumer, Subscription
from streams.bus.dead_letters import dead_letter, read_dead_letters
from streams.bus.records import Outgoing, PlainRecord, records_of


def consume(handled):
    """The life of a process with two consumers. One is slow, so it has a record in hand at every death."""

    async def deadly(batch):
        if any(record.value == b"poison" for record in records_of(batch)):
            await asyncio.sleep(0.1)
            os._exit(9)
        await note(batch)

    async def slow(batch):
        await asyncio.sleep(0.3)
        await note(batch)

    async def note(batch):
        with handled.open("ab") as file:
            file.writelines(record.value + b"\n" for record in records_of(batch))

    async def main():
        groups = Subscription("deadly", [Topic.TRIPS], deadly), Subscription("slow", [Topic.JOBS], slow)
        await asyncio.gather(*(BatchConsumer(ServerSettings.load(), each).run() for each in groups))

    asyncio.run(main())


async def test_a_record_that_keeps_killing_its_process_ends_as_a_dead_letter(
    bus, tmp_path, monkeypatch, eventually
):
    monkeypatch.setenv("FLEETWIRE_SESSION_TIMEOUT_S", "1")
    await bus.publish(Outgoing(Topic.TRIPS, "van", value) for value in (b"before", b"poison", b"after"))
    await bus.publish([Outgoing(Topic.JOBS, "job", b"bystander")])
    (handled := tmp_path / "handled").touch()
    lives = []

    def all_handled():
        if not lives or not lives[-1].is_alive():
            lives.append(multiprocessing.get_context("spawn").Process(target=consume, args=[handled]))
            lives[-1].start()
        return set(handled.read_text().split()) == {"before", "after", "bystander"}

    try:
        await eventually(all_handled, 120)
    finally:
        lives[-1].kill()
    [letter] = [letter async for letter in read_dead_letters(bus)]
    assert base64.b64decode(letter.value_base64) == b"poison" and "died each time" in letter.reason
    assert len(lives) == 4


async def test_a_record_that_cannot_even_be_unpacked_is_passed_over(bus, eventually):
    await bus.publish(Outgoing(Topic.JOBS, "job", value) for value in (b"bomb", b"sound"))
    place, handled = f"{bus.settings.topic(Topic.JOBS)}:0", []
    await bus.redis.hset(bus.settings.key("in-hand:g"), mapping={place: 2, f"{place}:0": 4})

    async def handle(batch):
        handled.extend(record.value for record in records_of(batch))

    task = asyncio.create_task(BatchConsumer(bus.settings, Subscription("g", [Topic.JOBS], handle)).run())
    assert await eventually(lambda: handled) == [b"sound"]
    task.cancel()
    await asyncio.wait([task])
    [letter] = [letter async for letter in read_dead_letters(bus)]
    assert (letter.offset, letter.value_base64) == (0, None) and "unpacking" in letter.reason


async def test_compressed_records_make_dead_letters_of_their_own_size(bus, monkeypatch):
    from aiokafka.producer.message_accumulator import BatchBuilder

    sent, build = [], BatchBuilder._build
    monkeypatch.setattr(BatchBuilder, "_build", lambda batch: sent.append(len(data := build(batch))) or data)
    within, beyond = b"x" * 5_000_000, b"x" * (4 * MAX_RECORD_BYTES)
    for offset, value in enumerate((within, beyond)):
        await bus.publish(dead_letter(PlainRecord("fleet.trips", 0, offset, 0, None, value), "not JSON"))
    assert 0 < sum(sent) < 50_000
    whole, cut = [letter async for letter in read_dead_letters(bus)]
    assert (base64.b64decode(whole.value_base64), whole.cut_from_bytes) == (within, None)
    assert (base64.b64decode(cut.value_base64), cut.cut_from_bytes) == (beyond[: 2**16], len(beyond))
