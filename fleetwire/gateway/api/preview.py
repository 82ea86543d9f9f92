"""Whom a road event would affect, before it is sent."""

import asyncio
from typing import Any

import numpy as np
from fastapi import APIRouter, Request
from pydantic import Field

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.bodies import decode_one, parse_body, takes
from fleetwire.gateway.impact import CutOffStop, Impact
from graphstore.arrays import U32, Bools
from graphstore.locating.events import locate
from graphstore.network.model import Network
from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights
from schemas.base import Id, Model
from schemas.messages.road_events import RoadEvent

router = APIRouter(prefix="/v1/road-events", tags=["Road events"])

MAX_EDGES_DRAWN = 5_000
_VEHICLES_A_TURN = 200
_one_at_a_time = asyncio.Lock()  # a preview walks the whole map


class Street(Model):
    name: str = Field(description="Empty for roads without a name")
    length_m: float


class Stretches(Model):
    """Some roads, each counted once for both directions."""

    length_m: float
    streets: list[Street] = Field(description="The longest first")
    lines: list[list[list[float]]] = Field(description=f"Longitude and latitude, of up to {MAX_EDGES_DRAWN}")


class Preview(Model):
    """What the event would do, beside the closures that hold when it starts."""

    weights_version: int
    roads: Stretches = Field(description="Those that it lies on")
    cut_off: Stretches = Field(description="Open roads that a car could no longer both reach and leave")
    vehicle_ids: list[Id] = Field(description="Those with one of its roads on the route ahead")
    stops_cut_off: list[CutOffStop] = Field(description="Each judged for its own vehicle's class")


@router.post("/preview", dependencies=[allow()], openapi_extra=takes(RoadEvent))
async def preview_road_event(request: Request, backend: TheBackend) -> Preview:
    """Say which streets, vehicles and stops an event would affect. Nothing changes."""
    event = await parse_body(request, lambda body: decode_one(RoadEvent, body))
    network, now = backend.live_map.network, backend.clock()
    async with _one_at_a_time:
        incident = await asyncio.to_thread(locate, network, event)
        version, closed = await backend.live_map.ask(lambda weights: _closed_beside(weights, incident, now))
        impact = await asyncio.to_thread(Impact, network, incident, closed)
        known = await backend.vehicles.with_routes()
        for first in range(0, len(known), _VEHICLES_A_TURN):
            await asyncio.to_thread(
                impact.add, await backend.vehicles.vehicles(known[first : first + _VEHICLES_A_TURN])
            )
        return await asyncio.to_thread(_describe, network, incident, impact, version)


def _closed_beside(weights: Weights, incident: Incident, now: float) -> tuple[int, Bools]:
    """The edges that other events have closed when the incident starts."""
    start = max(now, incident.periods[0, 0]) if len(incident.periods) else now
    closed = np.zeros(weights.network.edge_count, np.bool_)
    for other in weights.incidents.values():
        if other.holds_at(start) and other.kind == "closure" and other.event_id != incident.event_id:
            closed[other.edges] = True
    return weights.version, closed


def _describe(network: Network, incident: Incident, impact: Impact, version: int) -> Preview:
    beyond = np.setdiff1d(np.flatnonzero(impact.cut_off()), incident.edges).astype(np.uint32)
    return Preview(
        weights_version=version,
        roads=_stretches(network, incident.edges),
        cut_off=_stretches(network, beyond),
        vehicle_ids=sorted(impact.vehicle_ids),
        stops_cut_off=sorted(impact.stops, key=lambda stop: (stop.vehicle_id, stop.stop_index)),
    )


def _stretches(network: Network, edges: U32) -> Stretches:
    roads, reverses = network.edges, network.edges.reverse[edges]
    once = edges[(edges < reverses) | ~np.isin(reverses, edges)]
    labels, owners = np.unique(np.where(roads.name[once], roads.name[once], roads.ref[once]), False, True)
    metres = np.bincount(owners, roads.length_m[once])
    streets = [
        Street(name=network.names[labels[i]], length_m=round(metres[i], 1)) for i in np.argsort(-metres)
    ]
    lines = [_line(network, edge) for edge in once[:MAX_EDGES_DRAWN].tolist() if network.has_coordinates]
    return Stretches(length_m=round(metres.sum(), 1), streets=streets, lines=lines)


def _line(network: Network, edge: int) -> Any:
    points = network.shapes.point[slice(*network.shapes.first_slot[edge : edge + 2])]
    return np.column_stack([network.points.lon[points], network.points.lat[points]]).round(6).tolist()
