"""Server-sent events, for clients that have no Kafka client."""

import time
from collections.abc import AsyncIterator, Hashable
from typing import Annotated

from fastapi import APIRouter, Header, Query
from fastapi.responses import StreamingResponse

from fleetwire.gateway.access.callers import RouteReader, allow, check_vehicle
from fleetwire.gateway.access.tokens import Grant
from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.backend import Backend, TheBackend
from fleetwire.gateway.hub import Mailbox
from fleetwire.gateway.relay import vehicle_event
from schemas.base import Id
from schemas.topics import Topic
from streams.bus.clients import OUTAGES

HEARTBEAT_S = 15

_OPENING = b"retry: 1000\n\n"
_HEARTBEAT = b": alive\n\n"

router = APIRouter(prefix="/v1", tags=["Event streams"])


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/vehicles/{vehicle_id:path}/events", response_class=EventStream)
async def follow_vehicle(
    vehicle_id: Id,
    grant: RouteReader,
    backend: TheBackend,
    after_revision: Annotated[int, Query(description="The revision that the client has")] = -1,
    last_event_id: Annotated[int, Header(description="The same, as EventSource sends it")] = -1,
) -> EventStream:
    """The events `route` (its id is the revision), `etas` and `alert`.

    It starts with the current route, if that is newer than the client's, and the current ETAs.
    """
    check_vehicle(grant, vehicle_id)
    return _respond(backend, _vehicle_frames(backend, grant, vehicle_id, max(after_revision, last_event_id)))


@router.get("/events", response_class=EventStream)
async def follow_fleet(grant: Annotated[Grant, allow()], backend: TheBackend) -> EventStream:
    """From now on: every vehicle's events, and `result`, `plan-update` and `dead-letter`."""
    return _respond(backend, _fleet_frames(backend, grant))


def _respond(backend: Backend, frames: AsyncIterator[bytes]) -> EventStream:
    if backend.hub.streams >= backend.settings.http_max_streams:
        raise Refusal(503, "too many event streams are open")
    return EventStream(frames, headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"})


async def _fleet_frames(backend: Backend, grant: Grant) -> AsyncIterator[bytes]:
    with backend.hub.subscribe(None) as mailbox:
        yield _OPENING
        while _is_open(mailbox, grant):
            event = await mailbox.get(HEARTBEAT_S)
            yield event.frame(with_id=False) if event else _HEARTBEAT


async def _vehicle_frames(
    backend: Backend, grant: Grant, vehicle_id: str, revision: int
) -> AsyncIterator[bytes]:
    # Subscribe first: a message is stored before it is published, so none can slip between the two.
    with backend.hub.subscribe(vehicle_id) as mailbox:
        yield _OPENING
        try:
            (view,) = await backend.vehicles.vehicles([vehicle_id])
        except OUTAGES:
            return  # the client reconnects
        for topic, value in ((Topic.REROUTES, view.reroute), (Topic.ETAS, view.etas)):
            if value:
                mailbox.put(vehicle_event(topic, value))
        sent: dict[Hashable, int] = {("route", (vehicle_id, None)): revision}
        while _is_open(mailbox, grant):
            event = await mailbox.get(HEARTBEAT_S)
            if event is None:
                yield _HEARTBEAT
            elif event.order is not None and event.order > sent.get((event.name, event.subject), -1):
                sent[event.name, event.subject] = event.order
                yield event.frame(with_id=event.name == "route")


def _is_open(mailbox: Mailbox, grant: Grant) -> bool:
    return not mailbox.closed and (grant.expires_at is None or time.time() < grant.expires_at)
