"""From request bodies to Kafka records, without holding up the event loop or filling memory."""

import asyncio
import codecs
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from fastapi import Request
from pydantic import Field

from fleetwire.gateway.answers import Refusal
from schemas.base import Message, Model
from schemas.limits import MAX_MESSAGE_BYTES
from schemas.messages.incoming import MAX_VALUES, Incoming, check_bulk
from schemas.tables.documents import parse_json
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.records import Outgoing

MAX_BATCH = 10_000
TAKEN: set[type[Message]] = set()  # by routes that read their own bodies, for OpenAPI to describe

_SMALL_BYTES = 2**14
_PARSER = ThreadPoolExecutor(1, "parsing")  # one, because a parsed body is many times its size

M = TypeVar("M", bound=Message)
Sent = TypeVar("Sent", bound=Incoming)
T = TypeVar("T")


class Accepted(Model):
    """Kafka has the messages. One that cannot take effect goes to the dead letters with the reason."""

    accepted: int = Field(description="How many")


async def parse_body(request: Request, parse: Callable[[bytes], T]) -> T:
    body = await request.body()
    return parse(body) if len(body) < _SMALL_BYTES else await asyncio.wrap_future(_PARSER.submit(parse, body))


def checked(body: bytes, max_values: int = MAX_VALUES) -> bytes:
    """Refuse JSON whose encoding would be a guess, or whose punctuation shows it to be vast in memory."""
    try:
        body.decode("utf-16" if body.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8")
    except UnicodeDecodeError as error:
        raise Refusal(400, f"the body is not UTF-8, at byte {error.start}") from None
    check_bulk(body, "the body", max_values)
    return body


def decode_batch(model: type[M], body: bytes) -> list[M]:
    """One message or an array of them. If one is at fault, all are refused."""
    document = parse_json(checked(body), "the body")
    if not isinstance(document, list):
        return [model.parse(document)]
    if len(document) > MAX_BATCH:
        raise Refusal(413, f"the body has {len(document)} messages; the limit is {MAX_BATCH}")
    return [model.parse(each, f"message {index}") for index, each in enumerate(document)]


def decode_one(model: type[Sent], body: bytes) -> Sent:
    return model.parse(parse_json(checked(body, model.max_values), "the body"))


def to_record(topic: Topic, key: str, message: Message) -> Outgoing:
    value = message.encode()
    if len(value) > MAX_MESSAGE_BYTES:
        raise Refusal(413, f"with its defaults the message is larger than {MAX_MESSAGE_BYTES} bytes")
    return Outgoing(topic, key, value)


async def accept(bus: Bus, records: Iterable[Outgoing]) -> Accepted:
    """Returns only once Kafka has acknowledged every record."""
    records = list(records)
    await bus.publish(records)
    return Accepted(accepted=len(records))


def takes(model: type[Message], *, batch: bool = False) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its own body."""
    TAKEN.add(model)
    schema: dict[str, Any] = {"$ref": f"#/components/schemas/{model.__name__}"}
    if batch:
        schema = {"oneOf": [schema, {"type": "array", "items": schema, "maxItems": MAX_BATCH}]}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}
