"""`fleet.dead-letters`: input that could not take effect."""

from typing import Self

from pydantic import Field

from schemas.base import Message, Time

_PART_CHARS = (2**22 + 2) // 3 * 4


class DeadLetter(Message):
    """A refused record, whole. Key: `topic:partition:offset`, which also tells a repeat."""

    topic: str = Field(description="The full name of the topic that the record came from")
    partition: int
    offset: int
    time: Time = Field(description="When Kafka took the record")
    reason: str
    key_base64: str | None = None
    value_base64: str | None = Field(default=None, description="The original bytes, or this part of them")
    part: int = Field(default=0, description="From 0")
    parts: int = Field(
        default=1,
        description="A value over 4 MiB, or over what the topic takes, is spread over this many letters",
    )
    cut_from_bytes: int | None = Field(
        default=None,
        description="Its size, if the record unpacks to more than 8 MiB. Only its start is kept here",
    )

    @property
    def id(self) -> str:
        return f"{self.topic}:{self.partition}:{self.offset}"

    def split(self, max_bytes: int) -> list[Self]:
        """The letter in parts that each encode to at most this size."""
        text = self.value_base64 or ""
        room = max_bytes - len(self.model_copy(update={"value_base64": ""}).encode()) - 16
        size = min(_PART_CHARS, max(room, 2**10) // 4 * 4)  # so that each part is base64 by itself
        starts = range(0, len(text), size)
        fields = ({"value_base64": text[at : at + size], "part": n} for n, at in enumerate(starts))
        return [self.model_copy(update=each | {"parts": len(starts)}) for each in fields] or [self]
