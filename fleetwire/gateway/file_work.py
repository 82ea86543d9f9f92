"""The one thread that reads tables and draws sheets, so that such work never crowds out the live routes."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from pydantic import BaseModel

from fleetwire.gateway.answers import Refusal

MAX_WAITING = 16

_THREAD = ThreadPoolExecutor(1, "files")
_places = threading.Semaphore(MAX_WAITING)

T = TypeVar("T")


async def in_turn(work: Callable[[], T]) -> T:
    """Raises Refusal rather than queue without end."""
    if not _places.acquire(blocking=False):
        raise Refusal(503, "too many files are being read or written")
    try:
        return await asyncio.wrap_future(_THREAD.submit(work))
    finally:
        _places.release()


def takes_model(model: type[BaseModel]) -> dict[str, Any]:
    """The `openapi_extra` of a route that parses its own body. Only the top of the schema is spelled out."""
    fields = {name: {"description": field.description or ""} for name, field in model.model_fields.items()}
    required = [name for name, field in model.model_fields.items() if field.is_required()]
    schema = {"type": "object", "description": model.__doc__, "properties": fields, "required": required}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}
