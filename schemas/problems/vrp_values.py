"""The values that planning problems are written in: numbers, ids, amounts, times and tables."""

import datetime as dt
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError, WrapValidator
from pydantic_core.core_schema import ValidatorFunctionWrapHandler

from schemas.base import Id, Text, Time
from schemas.limits import MAX_MATRIX_POINTS

MAX_NUMBER = 1e10
MAX_DIMENSIONS = 16
MAX_WINDOWS = 16
MAX_SKILLS = 200
MAX_DETAILS = 50
MAX_TYPES = 100


def one_message(message: str) -> WrapValidator:
    """Report a union's failure once, in words, instead of once for each member."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(message) from None

    return WrapValidator(validate)


def _read_clock(value: Any) -> Any:
    """Take "8:30" as "08:30". As seconds, "0830" and "8.30" would be just after midnight."""
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"\d{3,4}|\d\d?[.,]\d\d", value.strip()):
        raise ValueError(f'{value!r} could be a time of day or seconds; write "08:30", or drop the quotes')
    return re.sub(r"^(?=\d:)", "0", value.strip())


Number = Annotated[float, Field(ge=0, le=MAX_NUMBER)]
Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]
Key = Annotated[
    Annotated[int, Field(strict=True, ge=-(2**63), lt=2**64)] | Id,
    one_message("an id is a whole number or a short text"),
]
Amount = Annotated[
    Number
    | Annotated[list[Number], Field(max_length=MAX_DIMENSIONS)]
    | Annotated[dict[Id, Number], Field(max_length=MAX_DIMENSIONS)],
    one_message(f'give a number from 0, or up to {MAX_DIMENSIONS} of them as [40, 2] or {{"kg": 40}}'),
]
Moment = Annotated[
    Number | Time | dt.time,
    Field(union_mode="left_to_right"),
    one_message('give a time as "08:30", as RFC 3339 with an offset, or as seconds'),
    BeforeValidator(_read_clock),
]
Date = Annotated[dt.date, one_message("give a date as YYYY-MM-DD")]
Skills = Annotated[list[Id], Field(max_length=MAX_SKILLS)]
Windows = Annotated[list[tuple[Moment, Moment]], Field(max_length=MAX_WINDOWS)]
Details = Annotated[dict[Id, Text], Field(max_length=MAX_DETAILS)]
SecondsByType = Annotated[dict[Id, Number], Field(max_length=MAX_TYPES)]
Rounding = Literal["none", "nearest", "down", "up", "truncate-1", "round-3"]
Table = Annotated[
    list[Annotated[list[Number], Field(fail_fast=True)]], Field(max_length=MAX_MATRIX_POINTS, fail_fast=True)
]
