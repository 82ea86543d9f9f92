"""The OSRM URLs."""

from functools import partial

from fastapi import APIRouter, Request, Response
from starlette.requests import ClientDisconnect

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.access.tokens import Scope
from fleetwire.gateway.answers import json_response
from fleetwire.gateway.backend import Backend, TheBackend
from fleetwire.gateway.osrm.match import answer_match
from fleetwire.gateway.osrm.nearest import answer_nearest
from fleetwire.gateway.osrm.options import (
    Coordinates,
    MatchOptions,
    NearestOptions,
    RouteOptions,
    TableOptions,
    TripOptions,
    read_coordinates,
)
from fleetwire.gateway.osrm.route import answer_route
from fleetwire.gateway.osrm.table import Table
from fleetwire.gateway.osrm.trip import answer_trip
from schemas.vehicles import VehicleClass

router = APIRouter(tags=["OSRM"])

_SHORT_COORDINATES = 4  # a request with more gives way to these


@router.get("/route/v1/{profile}/{coordinates:path}", dependencies=[allow(Scope.VEHICLE)])
async def osrm_route(profile: str, coordinates: str, request: Request, backend: TheBackend) -> Response:
    """OSRM's route service, and `depart_at`. The profile is a car unless it names a van, truck or bike."""
    points = read_coordinates(coordinates)
    options = RouteOptions.read(request.query_params, len(points))
    vehicle, depart_at = options.vehicle(profile), options.departure(backend.clock)
    return await backend.live_map.ask(
        lambda weights: json_response(
            answer_route(weights, vehicle, points, options, depart_at, backend.live_map.give_way)
        ),
        long=len(points) > _SHORT_COORDINATES,
    )


@router.get("/table/v1/{profile}/{coordinates:path}", dependencies=[allow()])
async def osrm_table(profile: str, coordinates: str, request: Request, backend: TheBackend) -> Response:
    """OSRM's table service, with its options and `depart_at`."""
    points = read_coordinates(coordinates)
    options = TableOptions.read(request.query_params, len(points))
    table = await _filled_table(request, backend, options.vehicle(profile), points, options)
    return await backend.live_map.ask(lambda _: json_response(table.answer()), long=True)


@router.get("/nearest/v1/{profile}/{coordinates:path}", dependencies=[allow(Scope.VEHICLE)])
async def osrm_nearest(profile: str, coordinates: str, request: Request, backend: TheBackend) -> Response:
    """OSRM's nearest service."""
    points = read_coordinates(coordinates)
    options = NearestOptions.read(request.query_params, len(points))
    vehicle = options.vehicle(profile)
    return await backend.live_map.ask(
        lambda weights: json_response(answer_nearest(weights.network, vehicle, points, options))
    )


@router.get("/match/v1/{profile}/{coordinates:path}", dependencies=[allow(Scope.VEHICLE)])
async def osrm_match(profile: str, coordinates: str, request: Request, backend: TheBackend) -> Response:
    """OSRM's match service."""
    points = read_coordinates(coordinates)
    options = MatchOptions.read(request.query_params, len(points))
    vehicle, depart_at = options.vehicle(profile), options.departure(backend.clock)
    return await backend.live_map.ask(
        lambda weights: json_response(
            answer_match(weights, vehicle, points, options, depart_at, backend.live_map.give_way)
        ),
        long=len(points) > _SHORT_COORDINATES,
    )


@router.get("/trip/v1/{profile}/{coordinates:path}", dependencies=[allow()])
async def osrm_trip(profile: str, coordinates: str, request: Request, backend: TheBackend) -> Response:
    """OSRM's trip service: a good order in which to visit the coordinates."""
    points = read_coordinates(coordinates)
    options = TripOptions.read(request.query_params, len(points))
    vehicle, depart_at = options.vehicle(profile), options.departure(backend.clock)
    shared = {name: getattr(options, name) for name in ("bearings", "radiuses", "approaches", "depart_at")}
    table = await _filled_table(request, backend, vehicle, points, TableOptions().model_copy(update=shared))
    return await backend.live_map.ask(
        lambda weights: json_response(
            answer_trip(weights, vehicle, table, options, depart_at, backend.live_map.give_way)
        ),
        long=len(points) > _SHORT_COORDINATES,
    )


async def _filled_table(
    request: Request, backend: Backend, vehicle: VehicleClass, points: Coordinates, options: TableOptions
) -> Table:
    depart_at, ask = options.departure(backend.clock), backend.live_map.ask
    table = await ask(lambda weights: Table(weights, vehicle, points, options), long=True)
    for rows in table.turns():
        if await request.is_disconnected():
            raise ClientDisconnect
        await ask(partial(table.fill, rows, depart_at, backend.live_map.give_way), long=True)
    return table
