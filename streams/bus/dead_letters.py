"""Writing refused records to `fleet.dead-letters`, and reading them back."""

import base64
import time
import zlib
from collections.abc import AsyncIterator
from contextlib import suppress

from schemas.base import to_time
from schemas.errors import InputError
from schemas.limits import MAX_TEXT_CHARS
from schemas.messages.dead_letters import DeadLetter
from schemas.topics import MAX_RECORD_BYTES, Topic
from streams.bus.connection import Bus
from streams.bus.follower import read_records
from streams.bus.monitoring import metrics
from streams.bus.records import Outgoing, PlainRecord, Record, owner_partition

HANDLING_KILLS = "a process died each time while handling it, perhaps out of memory"
UNPACKING_KILLS = "a process died each time while unpacking it, so its bytes are only in its topic"

_KEPT_BYTES = 2**16  # of a key, and of a value that only compression got past Kafka's limit
_LAST_TIME_S = 7e9


def dead_letter(record: Record, reason: str) -> list[Outgoing]:
    """The records to publish with the rest of the batch's effects. A repeat is identical."""
    metrics.DEAD_LETTERS.labels(record.topic).inc()
    value = record.value
    cut = value is not None and len(value) > MAX_RECORD_BYTES
    letter = DeadLetter(
        topic=record.topic,
        partition=record.partition,
        offset=record.offset,
        time=to_time(min(max(record.timestamp / 1000, 0), _LAST_TIME_S)),
        reason=reason[:MAX_TEXT_CHARS].encode(errors="backslashreplace").decode(),
        key_base64=None if record.key is None else _base64(record.key[:_KEPT_BYTES]),
        value_base64=None if value is None else _base64(value[:_KEPT_BYTES] if cut else value),
        cut_from_bytes=len(value) if value and cut else None,
    )
    return [Outgoing(Topic.DEAD_LETTERS, letter.id, letter.encode())]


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


def undeliverable(bus: Bus, record: Outgoing) -> list[Outgoing]:
    """A dead letter for a record of ours that its topic will not take. It never had an offset."""
    key, value = record.key.encode() if isinstance(record.key, str) else record.key, record.value or b""
    partition = bus.partitions[record.topic]
    partition = owner_partition(key or b"", partition) if record.partition is None else record.partition
    kept = PlainRecord(
        bus.settings.topic(record.topic), partition, -zlib.crc32(value), int(time.time() * 1000), key, value
    )
    return dead_letter(kept, f"its {len(value)} bytes do not fit the topic's max.message.bytes, even packed")
