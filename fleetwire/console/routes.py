"""Serves the page, and the JSON and tiles that only it uses. They may change with any release."""

import asyncio
from importlib.util import find_spec
from pathlib import Path as FilePath
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, FastAPI, Path, Query, Request, Response
from fastapi.responses import FileResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles

from fleetwire.console.job_maps import draw_result
from fleetwire.console.roads import describe_incidents, road_at
from fleetwire.console.state import ConsoleState
from fleetwire.console.tiles import MAX_ZOOM
from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.answers import Refusal, json_response
from fleetwire.gateway.backend import TheBackend
from graphstore.network.summary import summarize
from streams.vehicles.reader import FleetView

_STATES = {"ok": "driving", "blocked": "blocked"}


async def _console(request: Request) -> ConsoleState:
    console: ConsoleState = request.app.state.console
    return console


TheConsole = Annotated[ConsoleState, Depends(_console)]
TileIndex = Annotated[int, Path(ge=0, lt=2**MAX_ZOOM)]

pages = APIRouter(include_in_schema=False)
api = APIRouter(prefix="/console/api", include_in_schema=False, dependencies=[allow()])


def add_console(app: FastAPI) -> None:
    app.include_router(pages)
    app.include_router(api)
    app.mount("/console", StaticFiles(directory=FilePath(__file__).with_name("static"), html=True))


@pages.get("/")
async def home() -> RedirectResponse:
    return RedirectResponse("console/")


@pages.get("/console/lib/maplibre-gl.{suffix}")
async def map_library(suffix: Literal["js", "css"]) -> FileResponse:
    """From the pip package, which is found but not imported: importing it reconfigures logging."""
    package = find_spec("maplibre")
    assert package and package.origin
    return FileResponse(FilePath(package.origin).with_name("srcjs") / f"maplibre-gl.{suffix}")


@api.get("/network")
async def network(backend: TheBackend) -> Response:
    summary = await asyncio.to_thread(summarize, backend.live_map.network)
    return json_response(summary | {"max_zoom": MAX_ZOOM})


@api.get("/tiles/{kind}/{zoom}/{column}/{row}")
async def tile(
    kind: Literal["roads", "traffic"],
    zoom: Annotated[int, Path(ge=0, le=MAX_ZOOM)],
    column: TileIndex,
    row: TileIndex,
    console: TheConsole,
) -> Response:
    if kind == "roads":
        data = await asyncio.to_thread(lambda: console.tiles.roads(zoom, column, row))
    else:
        levels = (await console.conditions()).levels
        data = await asyncio.to_thread(lambda: console.tiles.traffic(levels, zoom, column, row))
    # The URL of a roads tile holds the network's fingerprint.
    caching = "private, max-age=86400" if kind == "roads" else "no-store"
    return Response(data, headers={"Cache-Control": caching}, media_type="application/vnd.mapbox-vector-tile")


@api.get("/overview")
async def overview(console: TheConsole) -> Response:
    return json_response(await console.overview())


@api.get("/fleet")
async def fleet(backend: TheBackend, console: TheConsole) -> Response:
    view, late = await backend.vehicles.fleet(), set(console.activity.late)
    return json_response(await asyncio.to_thread(_fleet_rows, view, late))


@api.get("/incidents")
async def incidents(backend: TheBackend, console: TheConsole) -> Response:
    conditions = await console.conditions()
    return json_response(await asyncio.to_thread(describe_incidents, backend.live_map.network, conditions))


@api.get("/road")
async def road(
    lat: float, lon: float, radius_m: Annotated[float, Query(gt=0)], backend: TheBackend
) -> Response:
    now = backend.clock()
    return json_response(
        await backend.live_map.ask(lambda weights: road_at(weights, lat, lon, radius_m, now))
    )


@api.get("/change")
async def change(vehicle_id: str, revision: int, console: TheConsole) -> Response:
    for each in console.activity.changes:
        if (each.summary["vehicle_id"], each.summary["revision"]) == (vehicle_id, revision):
            return json_response({"before": each.before, "after": each.after})
    raise Refusal(404, "that reroute is no longer among the newest")


@api.get("/job")
async def job(job_id: str, backend: TheBackend) -> Response:
    outcome = await backend.jobs.outcome(job_id)
    return json_response(outcome and await asyncio.to_thread(draw_result, outcome))


def _fleet_rows(fleet: FleetView, late: set[str]) -> list[tuple[Any, ...]]:
    """Each vehicle's id, lon, lat, heading and state."""
    states = [_STATES.get(status or "", "idle") for status in fleet.statuses]
    pairs = zip(fleet.vehicle_ids, states, strict=True)
    states = ["late" if state == "driving" and vehicle_id in late else state for vehicle_id, state in pairs]
    lon, lat = (fleet.positions[name].round(6).tolist() for name in ("lon", "lat"))
    return list(
        zip(fleet.vehicle_ids, lon, lat, fleet.positions["heading_deg"].round().tolist(), states, strict=True)
    )
