import base64
import os
import time

import pytest

from schemas.errors import InputError
from schemas.limits import MAX_MESSAGE_BYTES
from schemas.topics import MAX_RECORD_BYTES, Topic
from streams.bus.dead_letters import dead_letter, read_dead_letters
from streams.bus.follower import follow, read_topics
from streams.bus.records import Outgoing


async def records(batches):
    return [record async for batch in batches for each in batch for record in each.records]


async def test_following_from_the_start_the_end_the_last_and_a_time(bus):
    await bus.publish(Outgoing(Topic.JOBS, "k", b"%d" % number) for number in range(5))
    assert [record.offset for record in await records(read_topics(bus, [Topic.JOBS]))] == [0, 1, 2, 3, 4]
    assert await records(read_topics(bus, [Topic.JOBS], since=time.time() + 60)) == []
    assert len(await records(read_topics(bus, [Topic.JOBS], since=time.time() - 60))) == 5
    async with follow(bus, [Topic.JOBS], last=2) as follower:
        assert [record.value for record in await records(follower.backlog())] == [b"3", b"4"]
    async with follow(bus, [Topic.JOBS, Topic.TRIPS]) as follower:
        await bus.publish([Outgoing(Topic.TRIPS, "van", b"new", headers=[("from", b"here")])])
        [(topic, partition, [record])] = await anext(aiter(follower))
    assert (topic, partition) == (Topic.TRIPS, bus.owner("van"))
    assert (record.value, record.headers) == (b"new", (("from", b"here"),))


async def test_a_dead_letter_keeps_the_largest_record_whole_and_is_listed_once(bus):
    value = os.urandom(MAX_MESSAGE_BYTES + 100)
    await bus.publish([Outgoing(Topic.JOBS, b"\xff", value), Outgoing(Topic.JOBS, "tombstone", None)])
    refused = await records(read_topics(bus, [Topic.JOBS]))
    await bus.publish(letter for record in refused * 2 for letter in dead_letter(record, "why \ud800"))
    large, empty = [letter async for letter in read_dead_letters(bus)]
    assert base64.b64decode(large.value_base64) == value
    assert base64.b64decode(large.key_base64) == b"\xff"
    assert (empty.value_base64, empty.offset, empty.reason) == (None, 1, "why \\ud800")


async def test_the_publisher_goes_on_after_a_record_that_is_too_large(bus):
    with pytest.raises(InputError, match="larger"):
        await bus.publish([Outgoing(Topic.JOBS, "k", bytes(MAX_RECORD_BYTES))])
    await bus.publish([Outgoing(Topic.JOBS, "k", b"small")])
    assert [record.value for record in await records(read_topics(bus, [Topic.JOBS]))] == [b"small"]
