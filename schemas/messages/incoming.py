"""The base of messages that clients write, which can take a hundred times their size in memory."""

from datetime import datetime
from typing import ClassVar, Self

from schemas.base import Message
from schemas.errors import InputError
from schemas.limits import MAX_MESSAGE_BYTES
from schemas.tables.documents import parse_json

MAX_VALUES = 200_000
MAX_CONTAINERS = 500_000
MAX_AHEAD_S = 60.0  # as for fixes: clocks drift

_SMALL_BYTES = 2**16


class TooBig(InputError):
    """The gateway answers it with 413."""


def check_bulk(text: bytes, name: str, max_values: int = MAX_VALUES) -> None:
    """Judges JSON by its punctuation, before anything is built from it."""
    if text.count(b",") > max_values:
        raise TooBig(f"{name} has more than {max_values} values")
    if text.count(b"{") + text.count(b"[") > MAX_CONTAINERS:
        raise TooBig(f"{name} has more than {MAX_CONTAINERS} objects and arrays")


def refuse_future(time: datetime | None, now: float) -> None:
    """Raise InputError for a `time` that is yet to come: it would outrank every later message."""
    if time is not None and time.timestamp() > now + MAX_AHEAD_S:
        raise InputError(
            f"time: {time.isoformat(timespec='seconds')} is in the future. Give the time at which the "
            "message is sent, and check the sender's clock and time zone"
        )


class Incoming(Message):
    """It has the same limits on Kafka as over HTTP."""

    max_values: ClassVar[int] = MAX_VALUES

    @classmethod
    def decode(cls, value: bytes | None) -> Self:
        if not value or not _SMALL_BYTES < len(value) <= MAX_MESSAGE_BYTES:
            return super().decode(value)
        check_bulk(value, "the message", cls.max_values)
        try:
            text = value.decode()
        except UnicodeDecodeError as error:
            raise InputError(f"the message is not UTF-8, at byte {error.start}") from None
        # Validating straight from JSON would copy the input into each error.
        return cls.parse(parse_json(text, "the message"))
