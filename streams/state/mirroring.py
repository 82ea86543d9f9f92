"""Keeps a compacted topic equal to what Redis holds."""

from collections.abc import Awaitable, Callable, Iterable, Sequence

from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.records import Outgoing


async def mirror(
    bus: Bus,
    topic: Topic,
    keys: Iterable[str],
    read: Callable[[list[str]], Awaitable[Sequence[bytes | None]]],
    delete: bool = True,
) -> None:
    """Publish each key's value until `read` still gives what was published.

    Another process may publish a newer value between the reading and the sending, and compaction keeps
    whichever came last. With `delete`, a key that has no value leaves the topic.
    """
    sent: dict[str, bytes | None] = {}
    stale = list(dict.fromkeys(keys))
    while stale:
        current = dict(zip(stale, await read(stale), strict=True))
        stale = [key for key, value in current.items() if key not in sent or sent[key] != value]
        await bus.publish(Outgoing(topic, key, current[key]) for key in stale if delete or current[key])
        sent = current
