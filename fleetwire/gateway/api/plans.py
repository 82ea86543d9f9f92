"""Plans that stay alive: dispatching, changes, proposals."""

import asyncio
from contextlib import aclosing
from functools import partial
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query, Request, Response

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.access.links import tracking_url
from fleetwire.gateway.answers import Refusal, json_response
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.bodies import Accepted, accept, decode_one, parse_body, takes, to_record
from schemas.base import Id, Model
from schemas.messages.plan_view import OrderView, PlanSummary, PlanView
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.topics import Topic
from streams.plans.answers import send_and_follow
from streams.plans.history import read_updates
from streams.plans.reader import read_order, read_plan, read_plans

router = APIRouter(prefix="/v1/plans", tags=["Plans"], dependencies=[allow()])


class PlanHistory(Model):
    """What has happened to a plan, oldest first."""

    updates: list[PlanUpdate]


class Plans(Model):
    """The plans under way, newest first."""

    plans: list[PlanSummary]


@router.post(
    "",
    status_code=202,
    response_model=Accepted,
    responses={200: {"model": PlanUpdate, "description": "With `wait_s`: the command's own answer"}},
    openapi_extra=takes(PlanCommand),
)
async def send_plan_command(
    request: Request,
    backend: TheBackend,
    wait_s: Annotated[float, Query(ge=0, le=120, description="Wait this long for the answer or refusal")] = 0,
) -> Accepted | Response:
    """Dispatch a plan, change its orders or vehicles, accept a proposal, or close it."""
    command = await parse_body(request, partial(decode_one, PlanCommand))
    if not wait_s:
        record = await asyncio.to_thread(to_record, Topic.PLANS, command.plan_id, command)
        return await accept(backend.bus, [record])
    async with aclosing(send_and_follow(backend.bus, command, wait_s)) as updates:
        answer = await anext(updates, None)
    return json_response(answer.encode()) if answer else Accepted(accepted=1)


@router.get("")
async def list_plans(backend: TheBackend) -> Plans:
    """The plans under way, with their counts."""
    return Plans(plans=await read_plans(backend.bus))


@router.get("/{plan_id:path}/orders/{order_id:path}", response_model_exclude_none=True)
async def get_plan_order(plan_id: Id, order_id: Id, request: Request, backend: TheBackend) -> OrderView:
    """Where an order stands, with a link for its customer."""
    view = await read_order(backend.bus, plan_id, order_id)
    if view is None and (record := await backend.history.order(plan_id, order_id)):
        known = {"status": record.status, "vehicle_id": record.vehicle_id}
        view = OrderView.parse({"plan_id": plan_id, "order_id": order_id} | known)
    if view is None:
        raise Refusal(404, f"no order {order_id!r} of plan {plan_id!r} is known")
    view.tracking_url = await tracking_url(request, backend, plan_id, order_id)
    return view


@router.get("/{plan_id:path}/state", response_model=PlanView)
async def get_plan_state(plan_id: Id, backend: TheBackend) -> Response:
    """Every vehicle's stops, made and ahead, the orders that have no vehicle, and the open proposal."""
    view = await read_plan(backend.bus, plan_id, ZoneInfo(backend.live_map.network.time_zone))
    if view is None:
        raise Refusal(404, f"no plan {plan_id!r} is known, or it ended over a week ago")
    return json_response((await asyncio.to_thread(view.model_dump_json, exclude_none=True)).encode())


@router.get("/{plan_id:path}", response_model_exclude_none=True)
async def get_plan(plan_id: Id, backend: TheBackend) -> PlanHistory:
    """The plan's updates, as far back as Kafka keeps them. To watch for new ones, use `/v1/events`."""
    updates = await read_updates(backend.bus, plan_id)
    if not updates:
        raise Refusal(404, f"no plan {plan_id!r} is known")
    return PlanHistory(updates=updates)
