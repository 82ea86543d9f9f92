"""What every message is made of: ids, times, points and the schema version."""

from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import (
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    ValidationError,
    field_validator,
)
from pydantic_core import CoreSchema

from schemas.errors import InputError, describe
from schemas.limits import MAX_ID_CHARS, MAX_MESSAGE_BYTES, MAX_TEXT_CHARS

SCHEMA_VERSION = 1

Id = Annotated[str, Field(min_length=1, max_length=MAX_ID_CHARS, coerce_numbers_to_str=True)]
Text = Annotated[str, Field(max_length=MAX_TEXT_CHARS)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Time = Annotated[
    AwareDatetime, Field(ge=datetime(1970, 1, 1, tzinfo=UTC), lt=datetime(2200, 1, 1, tzinfo=UTC))
]


def to_time(seconds: float) -> datetime:
    """Convert Unix seconds, which all code behind the edges uses, to a message's time."""
    return datetime.fromtimestamp(round(seconds * 1000) / 1000, UTC)


def _fail_fast(schema: object) -> None:
    """Stop every list at its first bad item. Keeping the errors of a megabyte of them takes gigabytes."""
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "dict"):
            schema["fail_fast"] = True
        schema = [part for name, part in schema.items() if name not in ("default", "metadata")]
    if isinstance(schema, list | tuple):
        for part in schema:
            _fail_fast(part)


class Model(BaseModel):
    """Base of all JSON shapes: unknown fields are ignored, NaN and infinity refused."""

    model_config = ConfigDict(extra="ignore", allow_inf_nan=False, defer_build=True)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        schema = handler(source)
        _fail_fast(schema)
        return schema

    @classmethod
    def parse(cls, data: Any, place: str = "") -> Self:
        """Validate decoded JSON. Raises InputError, its message starting with `place`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(f"{place}: {describe(error)}" if place else describe(error)) from None


class Point(Model):
    """A WGS 84 position."""

    lat: Latitude
    lon: Longitude


class Message(Model):
    """The value of a Kafka record."""

    schema_version: int = Field(default=SCHEMA_VERSION, ge=1)

    @field_validator("schema_version")
    @classmethod
    def _refuse_newer(cls, version: int) -> int:
        if version > SCHEMA_VERSION:
            raise ValueError(f"version {version} is newer than this Fleetwire reads ({SCHEMA_VERSION})")
        return version

    @classmethod
    def decode(cls, value: bytes | None) -> Self:
        """Parse a record's value. Raises InputError with the reason for a dead letter."""
        if not value:
            raise InputError("the message is empty")
        if len(value) > MAX_MESSAGE_BYTES:
            raise InputError(f"the message has {len(value)} bytes; the limit is {MAX_MESSAGE_BYTES}")
        try:
            return cls.model_validate_json(value)
        except ValidationError as error:
            raise InputError(describe(error)) from None

    def encode(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self, exclude_none=True)
