"""Trips, and the current state of vehicles."""

import asyncio
import math
from typing import Any

import orjson
from fastapi import APIRouter, Request, Response
from pydantic import Field

from fleetwire.gateway.access.callers import RouteReader, allow, check_vehicle
from fleetwire.gateway.answers import Refusal, json_response
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.bodies import Accepted, accept, decode_batch, parse_body, takes, to_record
from schemas.base import Id, Model, Point, Time, to_time
from schemas.messages.etas import Etas
from schemas.messages.reroutes import Reroute, Status
from schemas.messages.trips import Trip
from schemas.topics import Topic
from streams.bus.records import Outgoing
from streams.vehicles.reader import FleetView, Position

router = APIRouter(prefix="/v1", tags=["Trips and vehicles"])


class LastPosition(Point):
    """The last fix that was believed."""

    time: Time
    heading_deg: float | None = None
    speed_mps: float | None = None


class VehicleState(Model):
    """All that is known of a vehicle, as of one instant."""

    vehicle_id: Id
    position: LastPosition | None = None
    trip: Trip | None = Field(default=None, description="While it is under way")
    route: Reroute | None = None
    etas: Etas | None = None


class FleetMember(Model):
    vehicle_id: Id
    position: LastPosition
    status: Status | None = Field(default=None, description="Of its last route")


class Fleet(Model):
    """Every vehicle that has sent a position."""

    vehicles: list[FleetMember]


def _trip_records(body: bytes) -> list[Outgoing]:
    return [to_record(Topic.TRIPS, trip.vehicle_id, trip) for trip in decode_batch(Trip, body)]


@router.post("/trips", status_code=202, dependencies=[allow()], openapi_extra=takes(Trip, batch=True))
async def send_trips(request: Request, backend: TheBackend) -> Accepted:
    """Start or cancel one trip, or an array of them."""
    return await accept(backend.bus, await parse_body(request, _trip_records))


@router.get("/vehicles", dependencies=[allow()], response_model=Fleet)
async def list_vehicles(backend: TheBackend) -> Response:
    """Every vehicle's last position."""
    return json_response(await asyncio.to_thread(_describe_fleet, await backend.vehicles.fleet()))


@router.get("/vehicles/{vehicle_id:path}/route", response_model=Reroute)
async def get_route(vehicle_id: Id, grant: RouteReader, backend: TheBackend) -> Response:
    """The route that the vehicle should drive now."""
    check_vehicle(grant, vehicle_id)
    (view,) = await backend.vehicles.vehicles([vehicle_id])
    if view.reroute is None:
        raise Refusal(404, f"vehicle {vehicle_id!r} has had no route")
    return json_response(view.reroute)


@router.get("/vehicles/{vehicle_id:path}", response_model=VehicleState)
async def get_vehicle(vehicle_id: Id, grant: RouteReader, backend: TheBackend) -> Response:
    """The vehicle's position, trip, route and ETAs."""
    check_vehicle(grant, vehicle_id)
    (view,) = await backend.vehicles.vehicles([vehicle_id])
    if not any(view):
        raise Refusal(404, f"nothing is known of vehicle {vehicle_id!r}")
    encoded = {"trip": view.trip and view.trip.encode(), "route": view.reroute, "etas": view.etas}
    state = {"vehicle_id": vehicle_id} | {
        name: orjson.Fragment(part) for name, part in encoded.items() if part
    }
    return json_response(state | ({"position": _describe(view.position)} if view.position else {}))


def _describe(position: Position) -> dict[str, Any]:
    known = {name: value for name, value in position._asdict().items() if value is not None}
    return known | {"time": to_time(position.time)}


def _describe_fleet(fleet: FleetView) -> dict[str, Any]:
    rows = fleet.positions[list(Position._fields)].tolist()
    members = []
    for vehicle_id, row, status in zip(fleet.vehicle_ids, rows, fleet.statuses, strict=True):
        position = Position._make(None if math.isnan(value) else value for value in row)
        member = {"vehicle_id": vehicle_id, "position": _describe(position)}
        members.append(member | {"status": status} if status else member)
    return {"vehicles": members}
