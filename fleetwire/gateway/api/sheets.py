"""Driver sheets, as PDF or Excel."""

import asyncio
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

import orjson
from fastapi import APIRouter, Depends, Query, Request, Response

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.bodies import checked
from fleetwire.gateway.file_work import in_turn, takes_model
from fleetwire.gateway.job_requests import read_job
from fleetwire.sheets.dispatched import plan_as_it_stands
from schemas.base import Id, Model
from schemas.limits import MAX_MESSAGE_BYTES, MAX_ORDERS
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_plan import VrpPlan
from schemas.tables.documents import parse_json
from streams.plans.state import PlanState
from streams.plans.store import PlanStore

MAX_VEHICLES = 200  # in one file

_TYPES = {
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {kind: {} for kind in _TYPES.values()}}}

router = APIRouter(
    prefix="/v1/sheets", tags=["Files"], dependencies=[allow()], default_response_class=Response
)


class PlannedDay(Model):
    """A `vrp` problem and its plan."""

    problem: VrpProblem
    plan: VrpPlan


class _Printer:
    """The query that all the routes share."""

    def __init__(
        self,
        backend: TheBackend,
        format: Literal["pdf", "xlsx"] = "pdf",
        vehicle: Annotated[Id | None, Query(description="Only this vehicle's sheet")] = None,
    ) -> None:
        self._network, self._format, self._vehicle = backend.live_map.network, format, vehicle

    async def answer(self, name: str, read: Callable[[], PlannedDay]) -> Response:
        content = await in_turn(lambda: self._write(read()))
        stem = re.sub(r"[^A-Za-z0-9_-]+", "-", "-".join(filter(None, (name, self._vehicle))))[:100]
        headers = {"Content-Disposition": f'attachment; filename="{stem}.{self._format}"'}
        return Response(content, media_type=_TYPES[self._format], headers=headers)

    def _write(self, day: PlannedDay) -> bytes:
        from fleetwire.sheets.content import Sheets  # these load matplotlib
        from fleetwire.sheets.pdf import sheets_pdf
        from fleetwire.sheets.workbook import sheets_workbook

        if self._vehicle is None and len(day.plan.routes) > MAX_VEHICLES:
            raise Refusal(413, f"the plan has over {MAX_VEHICLES} routes; ask for one `vehicle` at a time")
        if sum(len(route.visits) for route in day.plan.routes) > 4 * MAX_ORDERS:
            raise Refusal(413, f"the plan has more than the limit of {4 * MAX_ORDERS} visits")
        sheets = Sheets(day.problem, day.plan, ZoneInfo(self._network.time_zone), self._vehicle)
        return (sheets_pdf if self._format == "pdf" else sheets_workbook)(sheets, self._network)


Printer = Annotated[_Printer, Depends()]


@router.post("", responses=_FILE, openapi_extra=takes_model(PlannedDay))
async def make_sheets(request: Request, printer: Printer) -> Response:
    """The sheets of any plan."""
    body = await request.body()
    return await printer.answer(
        "routes", lambda: PlannedDay.parse(parse_json(checked(body, MAX_MESSAGE_BYTES // 8), "the body"))
    )


@router.get("/jobs/{job_id:path}", responses=_FILE)
async def get_job_sheets(job_id: Id, backend: TheBackend, printer: Printer) -> Response:
    """The sheets of a finished `vrp` job. 409 while it has no plan."""
    state = await backend.jobs.state(job_id)
    if state is None or state.kind != "vrp":
        raise Refusal(404, f"no vrp job {job_id!r} is known")
    outcome = await backend.jobs.outcome(job_id)
    plan = (await asyncio.to_thread(orjson.loads, outcome)).get("result") if outcome else None
    if plan is None:
        raise Refusal(409, f"job {job_id!r} has no plan; it is {state.status}", "NotFinished")
    job = await read_job(backend.bus, state)
    if job is None:
        raise Refusal(404, f"the problem of job {job_id!r} is not kept; send it with its plan to /v1/sheets")
    return await printer.answer(job_id, lambda: PlannedDay.parse({"problem": job.problem, "plan": plan}))


@router.get("/plans/{plan_id:path}", responses=_FILE)
async def get_plan_sheets(plan_id: Id, backend: TheBackend, printer: Printer) -> Response:
    """The sheets of a dispatched plan as it stands, with every change since."""
    stored = (await PlanStore(backend.bus).load(plan_id)).state
    if not stored:
        raise Refusal(404, f"no plan {plan_id!r} is known")

    def read() -> PlannedDay:
        state = PlanState.model_validate_json(stored)
        return PlannedDay(
            problem=VrpProblem.model_validate_json(state.problem), plan=plan_as_it_stands(state)
        )

    return await printer.answer(plan_id, read)
