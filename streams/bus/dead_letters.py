"""Writing refused records to `fleet.dead-letters`, and reading them back."""

import base64
from collections.abc import AsyncIterator
from contextlib import suppress

from schemas.base import to_time
from schemas.errors import InputError
from schemas.limits import MAX_TEXT_CHARS
from schemas.messages.dead_letters import DeadLetter
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.follower import read_records
from streams.bus.monitoring import metrics
from streams.bus.records import Outgoing, Record

# A multiple of 3, so that the parts' base64 texts join into the whole value's.
_PART_BYTES = 2**22 + 2
_MAX_KEY_BYTES = 2**20
_LAST_TIME_S = 7e9


def dead_letter(record: Record, reason: str) -> list[Outgoing]:
    """The records to publish with the rest of the batch's effects. A repeat is identical."""
    metrics.DEAD_LETTERS.labels(record.topic).inc()
    value = record.value
    starts = range(0, len(value) if value else 1, _PART_BYTES)
    letters = (
        DeadLetter(
            topic=record.topic,
            partition=record.partition,
            offset=record.offset,
            time=to_time(min(max(record.timestamp / 1000, 0), _LAST_TIME_S)),
            reason=reason[:MAX_TEXT_CHARS].encode(errors="backslashreplace").decode(),
            key_base64=None if record.key is None else _base64(record.key[:_MAX_KEY_BYTES]),
            value_base64=None if value is None else _base64(value[start : start + _PART_BYTES]),
            part=part,
            parts=len(starts),
        )
        for part, start in enumerate(starts)
    )
    return [Outgoing(Topic.DEAD_LETTERS, letter.id, letter.encode()) for letter in letters]


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


async def read_dead_letters(bus: Bus, since: float | None = None) -> AsyncIterator[DeadLetter]:
    """Each refused record once, oldest first, with its parts joined."""
    seen: set[str] = set()
    pieces: dict[str, dict[int, str]] = {}
    async for record in read_records(bus, [Topic.DEAD_LETTERS], since=since):
        letter = None
        with suppress(InputError):  # not one of ours
            letter = DeadLetter.decode(record.value)
        if letter is None or letter.id in seen:
            continue
        if letter.parts > 1:
            found = pieces.setdefault(letter.id, {})
            found[letter.part] = letter.value_base64 or ""
            if len(found) < letter.parts:
                continue
            whole = "".join(text for _, text in sorted(pieces.pop(letter.id).items()))
            letter = letter.model_copy(update={"value_base64": whole, "part": 0, "parts": 1})
        seen.add(letter.id)
        yield letter
