"""The report, and what became of an order."""

import datetime as dt
from collections.abc import AsyncIterator
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request, Response

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.access.links import tracking_url
from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.backend import Backend, TheBackend
from fleetwire.operations.report import FORMATS, render, span
from schemas.base import Id, Model
from schemas.messages.report import OrderRecord, Report
from streams.history.database import DatabaseDown
from streams.history.queries import Scope


async def _name_the_outage() -> AsyncIterator[None]:
    try:
        yield
    except DatabaseDown as error:
        raise Refusal(503, f"{error}. Routing goes on, and the history catches up when it can") from None


router = APIRouter(prefix="/v1", tags=["History"], dependencies=[allow(), Depends(_name_the_outage)])

Format = Annotated[Literal["json", "xlsx", "png"], Query(alias="format")]

_FILES: dict[int | str, dict[str, Any]] = {200: {"content": {FORMATS["xlsx"]: {}, FORMATS["png"]: {}}}}


class OrderRecords(Model):
    """An order in each plan that had it, newest first."""

    orders: list[OrderRecord]


@router.get("/plans/{plan_id:path}/report", response_model=Report, responses=_FILES)
async def get_plan_report(plan_id: Id, backend: TheBackend, kind: Format = "json") -> Response:
    """How the plan's day went, in all and by vehicle. It answers during the day too."""
    return await _respond(backend, Scope(plan_id), kind)


@router.get("/report", response_model=Report, responses=_FILES)
async def get_report(
    backend: TheBackend,
    first_day: Annotated[dt.date, Query(alias="from")],
    last_day: Annotated[dt.date | None, Query(alias="to", description="Included; by default `from`")] = None,
    kind: Format = "json",
) -> Response:
    """The same for all the plans of some days."""
    return await _respond(backend, span(first_day, last_day), kind)


@router.get("/orders/{order_id:path}", response_model_exclude_none=True)
async def find_order(order_id: Id, request: Request, backend: TheBackend) -> OrderRecords:
    """Look an order up by its id alone: its outcome, its events, and a tracking link."""
    records = await backend.history.orders(Scope(), order_id)
    if not records:
        raise Refusal(404, f"the history has no order {order_id!r}")
    for record in records:
        record.tracking_url = await tracking_url(request, backend, record.plan_id, record.order_id)
    return OrderRecords(orders=records)


async def _respond(backend: Backend, scope: Scope, kind: str) -> Response:
    report = await backend.history.report(scope)
    if scope.plan_id is not None and not report.plans:
        raise Refusal(404, f"the history has no plan {scope.plan_id!r}")
    name = f"report-{report.first_day or scope.first_day}.xlsx"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'} if kind == "xlsx" else {}
    return Response(await render(backend.history, scope, report, kind), 200, headers, FORMATS[kind])
