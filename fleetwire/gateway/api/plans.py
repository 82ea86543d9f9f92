"""Plans that stay alive: dispatching, changes, proposals."""

from fastapi import APIRouter, Request

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.bodies import Accepted, accept, decode_one, parse_body, takes, to_record
from schemas.base import Id, Model
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.topics import Topic
from streams.bus.records import Outgoing
from streams.plans.history import read_updates

router = APIRouter(prefix="/v1/plans", tags=["Plans"], dependencies=[allow()])


class PlanHistory(Model):
    """What has happened to a plan, oldest first."""

    updates: list[PlanUpdate]


def _record(body: bytes) -> Outgoing:
    command = decode_one(PlanCommand, body)
    return to_record(Topic.PLANS, command.plan_id, command)


@router.post("", status_code=202, openapi_extra=takes(PlanCommand))
async def send_plan_command(request: Request, backend: TheBackend) -> Accepted:
    """Dispatch a plan, add or cancel an order, report a breakdown, accept a proposal, or close the plan."""
    return await accept(backend.bus, [await parse_body(request, _record)])


@router.get("/{plan_id:path}", response_model_exclude_none=True)
async def get_plan(plan_id: Id, backend: TheBackend) -> PlanHistory:
    """The plan's updates, as far back as Kafka keeps them. To watch for new ones, use `/v1/events`."""
    updates = await read_updates(backend.bus, plan_id)
    if not updates:
        raise Refusal(404, f"no plan {plan_id!r} is known")
    return PlanHistory(updates=updates)
