"""Positions, in our own format and in those that trackers speak."""

from collections.abc import Iterable
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request
from pydantic import Field

from fleetwire.gateway.access.callers import PositionSender, check_vehicle
from fleetwire.gateway.access.tokens import Grant
from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.bodies import Accepted, accept, checked, decode_batch, parse_body, takes, to_record
from schemas.feeds import gtfs_realtime, osmand, traccar
from schemas.messages.incoming import MAX_VALUES
from schemas.messages.telemetry import Telemetry
from schemas.topics import Topic
from streams.bus.records import Outgoing

_MAX_FORM_BYTES = 2**14
_MAX_PROBLEMS_LISTED = 100
_ENTITY_TAG = b"\x12"  # an entity takes two bytes on the wire and hundreds in memory

router = APIRouter(tags=["Positions"])


class FeedAccepted(Accepted):
    """Kafka has the positions that could be read."""

    refused: int = Field(description="How many could not be read")
    problems: list[str] = Field(description=f"Why, for the first {_MAX_PROBLEMS_LISTED}")


def _records(grant: Grant, fixes: Iterable[Telemetry | None]) -> list[Outgoing]:
    records = []
    for fix in filter(None, fixes):
        check_vehicle(grant, fix.vehicle_id)
        records.append(to_record(Topic.TELEMETRY, fix.vehicle_id, fix))
    return records


@router.post("/v1/telemetry", status_code=202, openapi_extra=takes(Telemetry, batch=True))
async def send_telemetry(request: Request, grant: PositionSender, backend: TheBackend) -> Accepted:
    """One position, or an array of them."""
    records = await parse_body(request, lambda body: _records(grant, decode_batch(Telemetry, body)))
    return await accept(backend.bus, records)


@router.get("/ingest/osmand")
async def send_osmand_query(request: Request, grant: PositionSender, backend: TheBackend) -> Accepted:
    """The OsmAnd protocol: `id`, `lat`, `lon`, `timestamp`, `speed`, `speed_unit`, `bearing`, `accuracy`."""
    fix = osmand.parse_query(request.query_params, backend.clock(), request.headers.get("user-agent", ""))
    return await accept(backend.bus, _records(grant, [fix]))


@router.post("/ingest/osmand")
async def send_osmand(request: Request, grant: PositionSender, backend: TheBackend) -> Accepted:
    """The same fields in the query or a form, or the protocol's JSON body (m/s)."""

    def parse(body: bytes) -> list[Outgoing]:
        if b"{" in body[:16]:
            return _records(grant, osmand.parse_body(checked(body), backend.clock()))
        if len(body) > _MAX_FORM_BYTES:
            raise Refusal(413, f"the form is larger than {_MAX_FORM_BYTES} bytes")
        fields = dict(request.query_params) | dict(parse_qsl(body.decode(errors="replace")))
        return _records(
            grant, [osmand.parse_query(fields, backend.clock(), request.headers.get("user-agent", ""))]
        )

    return await accept(backend.bus, await parse_body(request, parse))


@router.post("/ingest/traccar")
async def send_traccar(request: Request, grant: PositionSender, backend: TheBackend) -> Accepted:
    """Traccar's JSON position forwarding. The vehicle is `device.uniqueId`."""
    records = await parse_body(request, lambda body: _records(grant, [traccar.parse(checked(body))]))
    return await accept(backend.bus, records)


@router.post("/ingest/gtfs-realtime")
async def send_gtfs_realtime(request: Request, grant: PositionSender, backend: TheBackend) -> FeedAccepted:
    """A binary GTFS-realtime `FeedMessage` with vehicle positions."""

    def parse(body: bytes) -> tuple[list[Outgoing], list[str]]:
        if body.count(_ENTITY_TAG) > MAX_VALUES:
            raise Refusal(413, f"the feed has more than {MAX_VALUES} entities and fields")
        parsed = gtfs_realtime.parse(body, backend.clock())
        return _records(grant, parsed.messages), parsed.problems

    records, problems = await parse_body(request, parse)
    await accept(backend.bus, records)
    return FeedAccepted(
        accepted=len(records), refused=len(problems), problems=problems[:_MAX_PROBLEMS_LISTED]
    )
