"""The two OSRM URLs."""

from functools import partial

from fastapi import APIRouter, Request, Response
from starlette.requests import ClientDisconnect

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.access.tokens import Scope
from fleetwire.gateway.answers import json_response
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.osrm.options import RouteOptions, TableOptions, read_coordinates, vehicle_of
from fleetwire.gateway.osrm.route import answer_route
from fleetwire.gateway.osrm.table import Table

router = APIRouter(tags=["OSRM"])


@router.get("/route/v1/{profile}/{coordinates:path}", dependencies=[allow(Scope.VEHICLE)])
async def osrm_route(profile: str, coordinates: str, request: Request, backend: TheBackend) -> Response:
    """OSRM's route service, and `depart_at`. The profile is a car unless `van` or `truck`."""
    points = read_coordinates(coordinates)
    options = RouteOptions.read(request.query_params, len(points))
    vehicle, depart_at = vehicle_of(profile), options.departure(backend.clock)
    return await backend.live_map.ask(
        lambda weights: json_response(answer_route(weights, vehicle, points, options, depart_at))
    )


@router.get("/table/v1/{profile}/{coordinates:path}", dependencies=[allow()])
async def osrm_table(profile: str, coordinates: str, request: Request, backend: TheBackend) -> Response:
    """OSRM's table service, with its options and `depart_at`."""
    points = read_coordinates(coordinates)
    options = TableOptions.read(request.query_params, len(points))
    depart_at, ask = options.departure(backend.clock), backend.live_map.ask
    table = await ask(lambda weights: Table(weights, vehicle_of(profile), points, options))
    for rows in table.turns():
        if await request.is_disconnected():
            raise ClientDisconnect
        await ask(partial(table.fill, rows, depart_at))
    return await ask(lambda _: json_response(table.answer()))
