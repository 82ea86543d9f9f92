"""Tables of orders and vehicles, read into a routing problem."""

import base64
import binascii
import datetime as dt
from typing import Any
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Request, Response
from pydantic import Field
from starlette.requests import ClientDisconnect

from fleetwire.gateway.access.callers import allow
from fleetwire.gateway.answers import json_response
from fleetwire.gateway.api.addresses import find_address
from fleetwire.gateway.backend import TheBackend
from fleetwire.gateway.file_work import in_turn
from schemas.addresses import MAX_ADDRESS_CHARS, AddressMatch
from schemas.base import Model, Point, Text
from schemas.errors import InputError
from schemas.formats.columns.mapping import ColumnChoices
from schemas.formats.columns.reading import Fault, Source, TableReading, TableReport
from schemas.formats.vrp.spreadsheets import Tables, read_tables
from schemas.problems.vrp import Call, VrpProblem
from schemas.problems.vrp_resolver import resolve
from schemas.problems.vrp_values import Date, Key, Number
from schemas.tables.options import DateOrder, DecimalMark, ReadOptions

router = APIRouter(prefix="/v1/tables", tags=["Files"], dependencies=[allow()])


class TableFile(Model):
    """A CSV file or a workbook."""

    name: Text
    content_base64: str
    sheet: Text | None = None
    columns: dict[Text, Text] = Field(default={}, max_length=1_000, description="Meanings, by header")

    def source(self) -> Source:
        try:
            return Source(self.name, base64.b64decode(self.content_base64, validate=True), self.sheet)
        except (binascii.Error, ValueError):
            raise InputError(f"{self.name}: content_base64 is not base64") from None


class Upload(Model):
    """The files, and what `plan vrp` takes as options."""

    orders: TableFile
    vehicles: TableFile | None = Field(default=None, description="Absent: `capacity`, or a sheet of `orders`")
    capacity: Number | None = Field(default=None, description="Of as many vehicles as needed")
    depot: Point | None = None
    reload_s: Number | None = Field(default=None, description="At every depot, between two trips")
    date: Date | None = None
    encoding: Text | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_zone: Text | None = None


class Unplaced(Model):
    """An order that has no position. It stays in the problem, and a plan leaves it unassigned."""

    order: Key
    address: str | None = None
    detail: str
    matches: list[AddressMatch] = []


class Understood(Model):
    """What was made of the files."""

    tables: list[TableReport]
    faults: list[Fault] = Field(description="The first 100")
    notes: list[str]
    unplaced: list[Unplaced] = []
    problem: VrpProblem | None = Field(
        default=None, description="For a `vrp` job. Absent if there are faults"
    )


@router.post("", response_model=Understood)
async def read_uploaded_tables(upload: Upload, request: Request, backend: TheBackend) -> Response:
    """How each column is understood, what is wrong by row and column, and the problem. Nothing is stored."""
    answer = await in_turn(lambda: _read(upload, ZoneInfo(backend.live_map.network.time_zone)))
    for number, order in enumerate(answer.problem.orders if answer.problem else [], 1):
        for call in filter(None, (order.pickup, order)):
            if not call.has_position:
                if await request.is_disconnected():
                    raise ClientDisconnect
                await _place(call, number if order.id is None else order.id, answer, backend)
    return await in_turn(lambda: json_response(_compact(answer)))


def _compact(answer: Understood) -> dict[str, Any]:
    """The problem goes on as a job, so it leaves out its defaults."""
    problem = (
        {"problem": answer.problem.model_dump(mode="json", exclude_defaults=True)} if answer.problem else {}
    )
    return answer.model_dump(mode="json", exclude={"problem"}) | problem


def _read(upload: Upload, zone: dt.tzinfo) -> Understood:
    if upload.vehicles and upload.capacity is not None:
        raise InputError("give vehicles or capacity, not both")
    notes: list[str] = []
    mapping = {
        "orders": upload.orders.columns,
        "vehicles": upload.vehicles.columns if upload.vehicles else {},
    }
    options = ReadOptions(upload.encoding, upload.decimal, upload.date_order, upload.time_zone)
    reading = TableReading(options, ColumnChoices(mapping), notes.append)
    fleet = upload.vehicles.source() if upload.vehicles else upload.capacity
    read = read_tables(Tables(upload.orders.source(), fleet, upload.depot, zone), reading)
    answer = Understood(tables=reading.reports(), faults=[], notes=notes)
    if read:
        with reading.collecting(None):
            problem = read.problem.model_copy(update={"date": upload.date} if upload.date else {})
            for depot in problem.depots if upload.reload_s is not None else ():
                depot.reload_s = upload.reload_s or 0
            resolve(problem, dt.datetime.now(zone).timestamp(), zone)  # refuses what contradicts itself
            answer.problem = problem
    answer.faults = reading.faults
    return answer


async def _place(call: Call, order: Key, answer: Understood, backend: TheBackend) -> None:
    if not call.address:
        return answer.unplaced.append(Unplaced(order=order, detail="it has no position and no address"))
    found = await find_address(call.address[:MAX_ADDRESS_CHARS], backend)
    if found.status != "found":
        return answer.unplaced.append(
            Unplaced(order=order, address=call.address, detail=found.detail, matches=found.matches)
        )
    call.lat, call.lon = found.matches[0].lat, found.matches[0].lon
    if found.matches[0].precision != "house":
        answer.notes.append(f"order {order}, {call.address!r}: {found.detail}")
