"""Topics as lines on a terminal."""

import base64
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import orjson

from fleetwire.cli.terminal import plain, print_json
from schemas.errors import InputError
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.connection import open_bus
from streams.bus.follower import follow
from streams.bus.records import Record

_WIDEST_FIELD = 80
_NOT_SHOWN = ("schema_version", "time", "polyline6", "network", "key_base64", "value_base64")


@dataclass(frozen=True)
class Selection:
    """The options of `fleetwire tail`."""

    topics: list[str]
    key: str | None
    last: int
    from_start: bool
    follow: bool
    count: int | None


def _find_topic(name: str, settings: ServerSettings) -> Topic:
    """With or without the prefix."""
    for topic in Topic:
        if name in (topic, settings.topic(topic)):
            return topic
    raise InputError(f"there is no topic {name!r}; there are {', '.join(Topic)}")


async def print_messages(wanted: Selection, as_json: bool) -> None:
    settings = ServerSettings.load()
    topics = [_find_topic(name, settings) for name in wanted.topics]
    from_start = wanted.from_start or not wanted.follow
    printed = 0
    async with (
        open_bus(settings) as bus,
        follow(bus, topics, "beginning" if from_start else "end", last=wanted.last) as follower,
    ):
        async for batch in follower if wanted.follow else follower.backlog():
            for record in (record for each in batch for record in each.records):
                if wanted.key is None or record.key == wanted.key.encode():
                    print_json(_content(record)) if as_json else print(_line(record), flush=True)
                    printed += 1
                if printed == wanted.count:
                    return


def _content(record: Record) -> dict[str, Any]:
    """The message; or, for a value that is no JSON object, its bytes."""
    try:
        if isinstance(message := orjson.loads(record.value or b""), dict):
            return message
    except orjson.JSONDecodeError:
        pass
    return {"value_base64": record.value and base64.b64encode(record.value).decode()}


def _line(record: Record) -> str:
    time = datetime.fromtimestamp(record.timestamp // 1000 % 86_400, UTC)
    content = _content(record)
    fields = [f"{k}={_brief(v)}" for k, v in content.items() if k not in _NOT_SHOWN and v not in ([], "")]
    text = " ".join(fields) or f"({len(record.value or b'')} bytes)"
    return plain(f"{time:%H:%M:%SZ} {record.topic} {text}".replace("\n", "\\n"))


def _brief(value: object) -> str:
    text = value if isinstance(value, str) and " " not in value else orjson.dumps(value).decode()
    if len(text) <= _WIDEST_FIELD:
        return text
    return f"[{len(value)} items]" if isinstance(value, list) else f"{text[:_WIDEST_FIELD]}…"
