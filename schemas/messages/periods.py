"""The hours of a recurring road event. A national feed has millions, so they are held as plain numbers."""

from array import array
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any, Self

from pydantic import GetCoreSchemaHandler, model_validator
from pydantic_core import CoreSchema, core_schema

from schemas.base import Model, Time

MAX_PERIODS = 1_000


class Period(Model):
    """One stretch of a recurring event."""

    starts_at: Time
    ends_at: Time

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.ends_at <= self.starts_at:
            raise ValueError("ends_at must be after starts_at")
        return self


class Periods:
    """A list of `Period` in JSON. `seconds` has each one's start and then its end, in Unix seconds."""

    __slots__ = ("seconds",)

    def __init__(self, periods: Iterable[Period] = ()) -> None:
        self.seconds = array("d", [at.timestamp() for one in periods for at in (one.starts_at, one.ends_at)])

    def __len__(self) -> int:
        return len(self.seconds) // 2

    def __iter__(self) -> Iterator[Period]:
        return (Period.model_construct(None, **fields) for fields in self._fields())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Periods) and self.seconds == other.seconds

    def __repr__(self) -> str:
        return f"Periods({list(self)})"

    @property
    def last_end(self) -> float:
        """Infinite if there are none, since the event then holds throughout."""
        return max(self.seconds[1::2], default=float("inf"))

    def _fields(self) -> list[dict[str, datetime]]:
        times = [datetime.fromtimestamp(at, UTC) for at in self.seconds]
        return [
            {"starts_at": start, "ends_at": end} for start, end in zip(times[::2], times[1::2], strict=True)
        ]

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        listed = core_schema.list_schema(handler.generate_schema(Period), max_length=MAX_PERIODS)
        written = core_schema.plain_serializer_function_ser_schema(lambda own: own._fields() if own else [])
        return core_schema.no_info_after_validator_function(cls, listed, serialization=written)
