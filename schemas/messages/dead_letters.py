"""`fleet.dead-letters`: input that could not take effect."""

from pydantic import Field

from schemas.base import Message, Time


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
    parts: int = Field(default=1, description="A value over 4 MiB is spread over this many letters")

    @property
    def id(self) -> str:
        return f"{self.topic}:{self.partition}:{self.offset}"
