"""Fleets kept for next time. They live in a compacted topic alone, which is small and seldom read."""

from fastapi import APIRouter

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.api.tables import TableFile
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.bodies import Accepted, accept, to_record
from schemas.base import Id, Message, Model, Point, Text
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.follower import read_topics
from streams.bus.records import Outgoing

MAX_FLEETS = 200
MAX_FILE_BYTES = 2**20

router = APIRouter(prefix="/v1/fleets", tags=["Files"], dependencies=[allow()])


class NamedPoint(Point):
    """A position, with the words that it was found by."""

    label: Text | None = None


class SavedFleet(Message):
    """A fleet's file, how its columns are read, and its depot. Key: the name."""

    name: Id
    vehicles: TableFile
    depot: NamedPoint | None = None


class FleetNames(Model):
    """In alphabetical order."""

    fleets: list[Id]


async def _read_all(bus: Bus) -> dict[str, bytes]:
    latest = {
        record.key.decode(): record.value
        async for batch in read_topics(bus, [Topic.SAVED_FLEETS])
        for each in batch
        for record in each.records
        if record.key
    }
    return {name: value for name, value in latest.items() if value}


@router.post("", status_code=202)
async def keep_fleet(fleet: SavedFleet, backend: TheBackend) -> Accepted:
    """Keep a fleet, in place of any with its name."""
    if len(fleet.vehicles.source().data) > MAX_FILE_BYTES:
        raise Refusal(413, f"{fleet.vehicles.name} is larger than the limit of {MAX_FILE_BYTES} bytes")
    if len((await _read_all(backend.bus)).keys() - {fleet.name}) >= MAX_FLEETS:
        raise Refusal(409, f"{MAX_FLEETS} fleets are kept, which is the limit; forget one first")
    return await accept(backend.bus, [to_record(Topic.SAVED_FLEETS, fleet.name, fleet)])


@router.get("")
async def list_fleets(backend: TheBackend) -> FleetNames:
    """The names of the fleets that are kept."""
    return FleetNames(fleets=sorted(await _read_all(backend.bus), key=str.casefold))


@router.get("/{name:path}", response_model_exclude_none=True)
async def get_fleet(name: Id, backend: TheBackend) -> SavedFleet:
    """A fleet as it was kept."""
    stored = (await _read_all(backend.bus)).get(name)
    if stored is None:
        raise Refusal(404, f"no fleet {name!r} is kept")
    return SavedFleet.decode(stored)


@router.delete("/{name:path}", status_code=202)
async def forget_fleet(name: Id, backend: TheBackend) -> Accepted:
    """Forget a fleet."""
    return await accept(backend.bus, [Outgoing(Topic.SAVED_FLEETS, name, None)])
