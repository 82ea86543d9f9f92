"""The gateway's JSON answers. Every refusal has one shape, which is also OSRM's."""

from collections.abc import Mapping

import orjson
from fastapi import Response
from pydantic import Field
from starlette.exceptions import HTTPException

from schemas.base import Model

_CODES = {
    400: "InvalidInput",
    401: "Unauthorized",
    403: "Forbidden",
    404: "NotFound",
    405: "MethodNotAllowed",
    408: "Timeout",
    409: "Conflict",
    413: "TooBig",
    429: "TooManyRequests",
    503: "Unavailable",
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}


class Problem(Model):
    """Why a request was refused."""

    code: str = Field(description="For programs: InvalidInput, Unauthorized, NotFound, Unavailable and so on")
    message: str = Field(description="For people: the cause and its place")


class Refusal(HTTPException):
    """Ends a request with a `Problem`. The status implies the code, unless one is given."""

    def __init__(self, status: int, message: str, code: str | None = None) -> None:
        super().__init__(status, message, _HEADERS.get(status))
        self.code = code


def json_response(content: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """`content` is plain data, arrays included, or bytes that are JSON already."""
    if not isinstance(content, bytes):
        content = orjson.dumps(content, option=orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)
    return Response(content, status, headers, "application/json")


def problem_response(error: HTTPException) -> Response:
    code = error.code if isinstance(error, Refusal) else None
    problem = Problem(code=code or _CODES.get(error.status_code, "Error"), message=error.detail)
    return json_response(problem.model_dump(), error.status_code, error.headers)
