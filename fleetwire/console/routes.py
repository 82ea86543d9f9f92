"""The JSON that only the desk uses, which may change with any release."""

import asyncio
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Depends, FastAPI, Query, Response

from fleetwire.console import base_map, pages
from fleetwire.console.base_map import TileIndex, Zoom, describe_map, tile_response
from fleetwire.console.job_maps import draw_result
from fleetwire.console.roads import Click, describe_incidents, overlapping_closures, road_at, street_at
from fleetwire.console.state import TheConsole
from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.answers import Refusal, json_response
from fleetwire.gateway.backend import Backend, TheBackend
from fleetwire.gateway.job_requests import read_job
from graphstore.network.summary import summarize
from streams.plans.reader import read_plan
from streams.vehicles.reader import FleetView

_STATES = {"ok": "driving", "blocked": "blocked"}

api = APIRouter(prefix="/console/api", include_in_schema=False, dependencies=[allow()])


def add_console(app: FastAPI) -> None:
    for router in (pages.router, api, base_map.router):
        app.include_router(router)
    app.mount("/console", pages.Files())


async def _click(
    lat: Annotated[float, Query(ge=-90, le=90)],
    lon: Annotated[float, Query(ge=-180, le=180)],
    radius_m: Annotated[float, Query(gt=0)],
) -> Click:
    return Click(lat, lon, radius_m)


TheClick = Annotated[Click, Depends(_click)]


@api.get("/network")
async def network(backend: TheBackend) -> Response:
    summary = await asyncio.to_thread(summarize, backend.live_map.network)
    return json_response(summary | describe_map(backend))


@api.get("/tiles/traffic/{zoom}/{column}/{row}")
async def traffic(zoom: Zoom, column: TileIndex, row: TileIndex, console: TheConsole) -> Response:
    levels = (await console.conditions()).levels
    data = await asyncio.to_thread(lambda: console.tiles.traffic(levels, zoom, column, row))
    return tile_response(data, "no-store")


@api.get("/overview")
async def overview(console: TheConsole) -> Response:
    return json_response(await console.overview())


@api.get("/fleet")
async def fleet(backend: TheBackend, console: TheConsole) -> Response:
    view, late = await backend.vehicles.fleet(), set(console.activity.late)
    return json_response(await asyncio.to_thread(_fleet_rows, view, late))


@api.get("/search")
async def search(q: Annotated[str, Query(max_length=200)], console: TheConsole) -> Response:
    return json_response(await console.finder.find(q, await console.plans()))


@api.get("/incidents")
async def incidents(backend: TheBackend, console: TheConsole) -> Response:
    conditions, live_map = await console.conditions(), backend.live_map
    described = await asyncio.to_thread(describe_incidents, live_map.network, conditions, backend.clock())
    for incident in described:
        if event := live_map.events.get(incident["event_id"]):
            incident |= event.model_dump(include={"source", "unconfirmed", "vehicles"}, exclude_defaults=True)
    return json_response(described)


@api.get("/overlaps")
async def overlaps(event_id: str, backend: TheBackend) -> Response:
    now = backend.clock()
    return json_response(await backend.live_map.ask(lambda live: overlapping_closures(live, event_id, now)))


@api.get("/road")
async def road(click: TheClick, backend: TheBackend) -> Response:
    now = backend.clock()
    return json_response(await backend.live_map.ask(lambda weights: road_at(weights, click, now)))


@api.get("/street")
async def street(click: TheClick, backend: TheBackend) -> Response:
    return json_response({"lines": await backend.live_map.ask(lambda live: street_at(live.network, click))})


@api.get("/change")
async def change(vehicle_id: str, revision: int, console: TheConsole) -> Response:
    for each in console.activity.changes:
        if (each.summary["vehicle_id"], each.summary["revision"]) == (vehicle_id, revision):
            return json_response(each.summary | {"before": each.before, "after": each.after})
    raise Refusal(404, "That reroute is not among the newest, which are all that the desk keeps.")


@api.get("/job")
async def job(job_id: str, backend: TheBackend) -> Response:
    outcome = await backend.jobs.outcome(job_id)
    if outcome is None:
        raise Refusal(404, f"Job {job_id} has no result.")
    problem, zone = await _vrp_problem(backend, job_id), backend.live_map.network.time_zone
    return json_response(await asyncio.to_thread(draw_result, outcome, problem, zone))


@api.get("/job-problem")
async def job_problem(job_id: str, backend: TheBackend) -> Response:
    problem = await _vrp_problem(backend, job_id)
    if problem is None:
        raise Refusal(404, f"The orders of job {job_id} are not kept any more. Plan the day again.")
    return json_response(problem)


@api.get("/plan-routes")
async def plan_routes(plan_id: str, backend: TheBackend) -> Response:
    """By vehicle: the line that it has yet to drive, once its route for the plan's trip has come."""
    plan = await read_plan(backend.bus, plan_id)
    trips = {day.vehicle_id: day.trip_id for day in plan.vehicles} if plan else {}
    views = await backend.vehicles.vehicles(list(trips))

    def lines() -> dict[str, str]:
        routes = (orjson.loads(view.reroute) for view in views if view.reroute)
        ours = (route for route in routes if route["trip_id"] == trips[route["vehicle_id"]])
        return {route["vehicle_id"]: route.get("polyline6", "") for route in ours}

    return json_response(await asyncio.to_thread(lines))


async def _vrp_problem(backend: Backend, job_id: str) -> dict[str, Any] | None:
    state = await backend.jobs.state(job_id)
    job = await read_job(backend.bus, state) if state and state.kind == "vrp" else None
    return job.problem if job else None


def _fleet_rows(fleet: FleetView, late: set[str]) -> list[tuple[Any, ...]]:
    """Each vehicle's id, lon, lat, heading and state."""
    states = [_STATES.get(status or "", "idle") for status in fleet.statuses]
    pairs = zip(fleet.vehicle_ids, states, strict=True)
    states = ["late" if state == "driving" and vehicle_id in late else state for vehicle_id, state in pairs]
    lon, lat = (fleet.positions[name].round(6).tolist() for name in ("lon", "lat"))
    return list(
        zip(fleet.vehicle_ids, lon, lat, fleet.positions["heading_deg"].round().tolist(), states, strict=True)
    )
