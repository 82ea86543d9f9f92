"""Closures, slowdowns and costs."""

from fastapi import APIRouter, Request

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.access.tokens import Scope
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.bodies import Accepted, accept, decode_batch, parse_body, takes, to_record
from schemas.base import Id, Model, to_time
from schemas.messages.road_events import RoadEvent
from schemas.topics import Topic
from streams.bus.records import Outgoing

router = APIRouter(prefix="/v1/road-events", tags=["Road events"])


class RoadEvents(Model):
    """The events that hold now or will."""

    weights_version: int
    events: list[RoadEvent]


def _records(body: bytes) -> list[Outgoing]:
    return [to_record(Topic.ROAD_EVENTS, event.event_id, event) for event in decode_batch(RoadEvent, body)]


@router.post(
    "", status_code=202, dependencies=[allow(Scope.INGEST)], openapi_extra=takes(RoadEvent, batch=True)
)
async def send_road_events(request: Request, backend: TheBackend) -> Accepted:
    """One event, or an array of them."""
    return await accept(backend.bus, await parse_body(request, _records))


@router.get("", dependencies=[allow()], response_model_exclude_none=True)
async def list_road_events(backend: TheBackend) -> RoadEvents:
    """The events that hold now or will."""
    live_map = backend.live_map
    return await live_map.ask(
        lambda weights: RoadEvents(weights_version=weights.version, events=list(live_map.events.values()))
    )


@router.delete("/{event_id:path}", status_code=202, dependencies=[allow(Scope.INGEST)])
async def clear_road_event(event_id: Id, backend: TheBackend) -> Accepted:
    """Send `cleared`, dated now, or like the event if that is later."""
    time = to_time(backend.clock())
    if known := backend.live_map.events.get(event_id):
        time = max(time, known.time)
    cleared = RoadEvent(event_id=event_id, time=time, kind="cleared")
    return await accept(backend.bus, [to_record(Topic.ROAD_EVENTS, event_id, cleared)])
