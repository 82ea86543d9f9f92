"""The map under every page: its tiles, its time zone and the gateway's clock.

Operators and drivers read it with their tokens, and customers with their tracking link.
"""

import asyncio
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Path, Response

from fleetwire.console.state import TheConsole
from fleetwire.console.tiles import MAX_ZOOM
from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.access.links import link_secret, verify_link
from fleetwire.gateway.access.tokens import Scope
from fleetwire.gateway.answers import json_response
from fleetwire.gateway.backend import Backend, TheBackend
from schemas.base import to_time

Zoom = Annotated[int, Path(ge=0, le=MAX_ZOOM)]
TileIndex = Annotated[int, Path(ge=0, lt=2**MAX_ZOOM)]

_routes = APIRouter()


def tile_response(data: bytes, caching: str) -> Response:
    return Response(data, headers={"Cache-Control": caching}, media_type="application/vnd.mapbox-vector-tile")


def describe_map(backend: Backend) -> dict[str, Any]:
    network = backend.live_map.network
    return {
        "fingerprint": network.fingerprint,
        "credit": network.about.get("credit"),
        "max_zoom": MAX_ZOOM,
        "time_zone": network.time_zone,
        "time": to_time(backend.clock()),
    }


@_routes.get("/map")
async def about(backend: TheBackend) -> Response:
    return json_response(describe_map(backend))


@_routes.get("/tiles/{kind}/{zoom}/{column}/{row}")
async def tile(
    kind: Literal["roads", "names"], zoom: Zoom, column: TileIndex, row: TileIndex, console: TheConsole
) -> Response:
    def cut() -> bytes:
        return (console.tiles.roads if kind == "roads" else console.tiles.names)(zoom, column, row)

    return tile_response(await asyncio.to_thread(cut), "private, max-age=86400")  # its URL names the network


async def _check_link(link: str, backend: TheBackend) -> None:
    verify_link(link, await link_secret(backend.settings, backend.bus))


router = APIRouter(prefix="/console/api", include_in_schema=False)
router.include_router(_routes, dependencies=[allow(Scope.VEHICLE)])
router.include_router(_routes, prefix="/track/{link}", dependencies=[Depends(_check_link)])
