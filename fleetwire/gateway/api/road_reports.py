"""Drivers' reports of blocked roads and jams, and their confirmation."""

import asyncio
from contextlib import suppress
from functools import partial
from typing import Any, Literal

from fastapi import APIRouter, Request
from pydantic import Field

from fleetwire.gateway.access.callers import RouteReader, allow, check_vehicle
from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.backend import Backend, TheBackend
from fleetwire.gateway.bodies import decode_one, parse_body, takes
from graphstore.locating.events import locate
from schemas.base import Id, Model, Time, to_time
from schemas.errors import InputError
from schemas.messages.road_events import RoadEvent, RoadReport
from schemas.topics import Topic
from streams.vehicles.road_reports import UNCONFIRMED_S, confirmed, event_of, seconded

MAX_REPORTS = 6  # of one vehicle, within the life of an unconfirmed report

_APPLIED_S = 3.0

router = APIRouter(prefix="/v1/road-reports", tags=["Road events"])


class Reported(Model):
    """The road event that a report has become."""

    event_id: Id
    status: Literal["unconfirmed", "confirmed"] = Field(
        description="Only its own vehicle heeds one unconfirmed"
    )
    ends_at: Time | None


@router.post("", status_code=202, openapi_extra=takes(RoadReport))
async def send_road_report(request: Request, grant: RouteReader, backend: TheBackend) -> Reported:
    """Report the road near the vehicle. It is rerouted at once, and the fleet on confirmation."""
    report = await parse_body(request, partial(decode_one, RoadReport))
    check_vehicle(grant, report.vehicle_id)
    (view,) = await backend.vehicles.vehicles([report.vehicle_id])
    first_at = await _admit(backend, report)
    try:
        event = await asyncio.to_thread(event_of, report, view, first_at)
        await backend.live_map.ask(lambda weights: locate(weights.network, event))
    except InputError as error:
        raise Refusal(409, str(error)) from None
    await backend.bus.send(Topic.ROAD_EVENTS, event.event_id, event)
    return _describe(await _confirm_if_seconded(backend, event))


@router.post("/{event_id:path}/confirm", status_code=202, dependencies=[allow()])
async def confirm_road_report(event_id: Id, backend: TheBackend) -> Reported:
    """Have the whole fleet heed a report. To dismiss one, delete its road event."""
    event = backend.live_map.events.get(event_id)
    if event is None:
        raise Refusal(404, f"there is no report {event_id!r}; it may have expired")
    return _describe(await _confirm(backend, event))


async def _admit(backend: Backend, report: RoadReport) -> float:
    """Count the report, across gateways. Returns when it first came, so that a repeat changes nothing."""
    key, now = backend.bus.settings.key(f"road-reports:{report.vehicle_id}"), backend.clock()
    pipeline = backend.bus.redis.pipeline(transaction=True)
    pipeline.zremrangebyscore(key, "-inf", now - UNCONFIRMED_S)
    pipeline.zadd(key, {report.report_id: now}, nx=True)
    pipeline.expire(key, int(UNCONFIRMED_S))
    pipeline.zrank(key, report.report_id)
    pipeline.zscore(key, report.report_id)
    answers: Any = await pipeline.execute()
    if answers[-2] >= MAX_REPORTS:
        await backend.bus.redis.zrem(key, report.report_id)
        raise Refusal(
            429, f"a vehicle may report the road {MAX_REPORTS} times in {UNCONFIRMED_S / 60:.0f} minutes"
        )
    return float(answers[-1])


async def _confirm_if_seconded(backend: Backend, event: RoadEvent) -> RoadEvent:
    """It looks only once its own report is applied, so of two sent at once, at least one sees the other."""
    live_map = backend.live_map
    with suppress(TimeoutError):
        async with asyncio.timeout(_APPLIED_S):
            while event.event_id not in live_map.events:  # noqa: ASYNC110
                await asyncio.sleep(0.02)
    agreeing = await live_map.ask(lambda weights: seconded(weights, event.event_id, backend.clock()))
    first = live_map.events.get(agreeing[0].event_id) if agreeing else None
    if first is None:
        return live_map.events.get(event.event_id, event)
    found = await _confirm(backend, first)
    for each in (
        each for each in agreeing[1:] if each.unconfirmed
    ):  # one event is left for a dispatcher to clear
        cleared = RoadEvent(
            event_id=each.event_id, time=to_time(max(backend.clock(), each.time)), kind="cleared"
        )
        await backend.bus.send(Topic.ROAD_EVENTS, each.event_id, cleared)
    return found


async def _confirm(backend: Backend, event: RoadEvent) -> RoadEvent:
    if event.unconfirmed:
        event = confirmed(event, backend.clock())
        await backend.bus.send(Topic.ROAD_EVENTS, event.event_id, event)
    return event


def _describe(event: RoadEvent) -> Reported:
    status = "unconfirmed" if event.unconfirmed else "confirmed"
    return Reported.parse({"event_id": event.event_id, "status": status, "ends_at": event.ends_at})
