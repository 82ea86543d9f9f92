"""What drivers say of their stops, and dispatchers' corrections."""

from functools import partial

from fastapi import APIRouter, Request

from fleetwire.gateway.access.callers import PositionSender, check_vehicle
from fleetwire.gateway.access.tokens import Grant, Scope
from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.bodies import Accepted, accept, decode_batch, parse_body, takes, to_record
from schemas.messages.incoming import refuse_future
from schemas.messages.stops import StopReport
from schemas.topics import Topic
from streams.bus.records import Outgoing

router = APIRouter(prefix="/v1/stop-reports", tags=["Trips and vehicles"])


def _records(grant: Grant, now: float, body: bytes) -> list[Outgoing]:
    reports = decode_batch(StopReport, body)
    for report in reports:
        check_vehicle(grant, report.vehicle_id)
        refuse_future(report.time, now)
        if report.source == "dispatcher" and grant.scope != Scope.OPERATOR:
            raise Refusal(403, "only an operator's token may report as the dispatcher")
    return [to_record(Topic.STOP_REPORTS, report.vehicle_id, report) for report in reports]


@router.post("", status_code=202, openapi_extra=takes(StopReport, batch=True))
async def send_stop_reports(request: Request, grant: PositionSender, backend: TheBackend) -> Accepted:
    """One report, or an array of them. A vehicle's token reports for that vehicle alone."""
    return await accept(backend.bus, await parse_body(request, partial(_records, grant, backend.clock())))
