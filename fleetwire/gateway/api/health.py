"""What monitoring asks for. None of it needs a token."""

import asyncio

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.backend import TheBackend

router = APIRouter(tags=["Monitoring"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.get("/readyz")
async def readiness(backend: TheBackend) -> dict[str, str]:
    """Redis answers, the router is prepared, and event streams are fed."""
    if not backend.role.ready():
        raise Refusal(503, "the gateway is starting, or Redis does not answer")
    return {"status": "ready"}


@router.get("/metrics", response_class=Response)
async def metrics() -> Response:
    """Prometheus's text format."""
    return Response(await asyncio.to_thread(generate_latest), media_type=CONTENT_TYPE_LATEST)
