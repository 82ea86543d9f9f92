"""`fleetwire dead-letters`."""

import base64
import time
from collections.abc import AsyncIterator

from fleetwire.cli.terminal import note, plain, print_json
from schemas.errors import InputError
from schemas.messages.dead_letters import DeadLetter
from schemas.tables.times import parse_duration
from schemas.topics import Topic
from streams.bus.connection import Bus, open_bus
from streams.bus.dead_letters import UNPACKING_KILLS, read_dead_letters
from streams.bus.records import Outgoing

_PREVIEW_BYTES = 120


async def _select(bus: Bus, topic: str | None, since: str | None) -> AsyncIterator[DeadLetter]:
    """`topic` is one of ours, with or without the prefix, or the one that `ingest traccar` reads."""
    start = time.time() - parse_duration(since) if since else None
    async for letter in read_dead_letters(bus, start):
        if topic is None or letter.topic in (topic, f"{bus.settings.prefix}.{topic}"):
            yield letter


def _decoded(text: str | None) -> bytes | None:
    return None if text is None else base64.b64decode(text)


async def print_letters(topic: str | None, since: str | None, as_json: bool) -> None:
    count = 0
    async with open_bus() as bus:
        async for letter in _select(bus, topic, since):
            count += 1
            if as_json:
                print_json({"id": letter.id} | letter.model_dump(exclude={"part", "parts"}))
            else:
                start = repr((_decoded(letter.value_base64) or b"")[:_PREVIEW_BYTES])[2:-1]
                print(plain(f"{letter.id}  {letter.time:%Y-%m-%dT%H:%M:%SZ}  {letter.reason}\n    {start}"))
    note(f"dead letters: {count}")


async def replay(ids: list[str], topic: str | None, since: str | None, as_json: bool) -> None:
    """With no `ids`, everything selected. Nothing is sent if an id is unknown."""
    async with open_bus() as bus:
        letters = [letter async for letter in _select(bus, topic, since) if not ids or letter.id in ids]
        if unknown := set(ids) - {letter.id for letter in letters}:
            raise InputError(f"there is no dead letter {', '.join(map(repr, sorted(unknown)))}")
        ours = {bus.settings.topic(each): each for each in Topic}
        if foreign := {letter.topic for letter in letters} - ours.keys():
            note(f"left out, because Fleetwire writes only to its own topics: {', '.join(sorted(foreign))}")
            letters = [letter for letter in letters if letter.topic in ours]
        if cut := [
            letter.id for letter in letters if letter.cut_from_bytes or letter.reason == UNPACKING_KILLS
        ]:
            note(f"left out, because the letter does not hold the whole record: {', '.join(cut)}")
            letters = [letter for letter in letters if letter.id not in cut]
        for letter in letters:
            key, value = _decoded(letter.key_base64), _decoded(letter.value_base64)
            # Kafka takes a record with neither, but aiokafka does not send one.
            record = Outgoing(ours[letter.topic], key, value or b"", letter.partition)
            await bus.publish([record])
            if as_json:
                print_json({"id": letter.id})
    note(f"replayed: {len(letters)}")
