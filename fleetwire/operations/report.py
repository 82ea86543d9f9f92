"""The report as people read it: tables in the terminal, a workbook or a picture."""

import asyncio
import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from zoneinfo import ZoneInfo

from fleetwire.cli.terminal import print_table
from schemas.errors import InputError
from schemas.messages.report import Figures, OrderRecord, Report
from schemas.tables.writer import workbook_bytes
from streams.history.queries import Scope
from streams.history.reader import HistoryReader

MAX_WORKBOOK_ORDERS = 100_000
FORMATS = {
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "png": "image/png",
}

_DRAWER = ThreadPoolExecutor(1, "reports")  # one, because matplotlib is not thread-safe


def _per(value: float | None, unit: float) -> float | None:
    return None if value is None else round(value / unit, 1)


# Each has its heading, and tells whether the terminal's narrower table of vehicles shows it.
_FIGURES: list[tuple[str, bool, Callable[[Figures], float | None]]] = [
    ("Orders", True, lambda f: f.orders),
    ("Delivered", True, lambda f: f.delivered),
    ("Failed", True, lambda f: f.failed),
    ("Cancelled", False, lambda f: f.cancelled),
    ("Still open", False, lambda f: f.open),
    ("On no vehicle", False, lambda f: f.unassigned),
    ("On time", False, lambda f: f.on_time),
    ("On time %", True, lambda f: _per(f.on_time_rate, 0.01)),
    ("Late by min", False, lambda f: _per(f.late_s, 60)),
    ("Tried again", False, lambda f: f.retried),
    ("Planned km", True, lambda f: _per(f.planned_distance_m, 1000)),
    ("Driven km", True, lambda f: _per(f.driven_distance_m, 1000)),
    ("Planned driving min", False, lambda f: _per(f.planned_driving_s, 60)),
    ("Driving min", False, lambda f: _per(f.driven_s, 60)),
    ("Planned service min", False, lambda f: _per(f.planned_service_s, 60)),
    ("Service min", True, lambda f: _per(f.service_s, 60)),
    ("ETA error min", True, lambda f: _per(f.eta_error_s, 60)),
    ("Plan error min", False, lambda f: _per(f.plan_error_s, 60)),
    ("Reroutes", False, lambda f: f.reroutes),
]
_TIMES = {
    "Window opens": "ready",
    "Window closes": "due",
    "Planned": "planned_at",
    "Arrived": "arrived_at",
    "Ended": "ended_at",
}
_MINUTES = {"Late by min": "late_s", "Planned service min": "planned_service_s", "Service min": "service_s"}


def span(first_day: dt.date, last_day: dt.date | None) -> Scope:
    """From one day to another, or that day alone. Raises InputError."""
    if last_day and last_day < first_day:
        raise InputError(f"the span ends on {last_day}, before it starts on {first_day}")
    return Scope(None, first_day, last_day or first_day)


def title(report: Report) -> str:
    if not report.plans:
        return "No plans"
    what = f"Plan {report.plans[0]}" if len(report.plans) == 1 else f"{len(report.plans):,} plans"
    days = " to ".join(map(str, dict.fromkeys((report.first_day, report.last_day))))
    return f"{what}, {days}" + ("" if report.ended else " (still under way)")


def print_report(report: Report) -> None:
    totals = [(heading, value) for heading, _, figure in _FIGURES if (value := figure(report)) is not None]
    print_table((title(report), ""), totals)
    if report.failures:
        print_table(("Failed because", "Orders"), report.failures.items())
    if report.vehicles:
        shown = [(heading, figure) for heading, is_shown, figure in _FIGURES if is_shown]
        rows = [(own.vehicle_id, *(figure(own) for _, figure in shown)) for own in report.vehicles]
        print_table(("Vehicle", *(heading for heading, _ in shown)), rows)


def print_order(record: OrderRecord) -> None:
    rows = [
        (
            _local(record, event.time),
            event.kind if event.stop_kind in (None, "delivery") else f"{event.kind} ({event.stop_kind})",
            event.vehicle_id,
            event.source,
            "; ".join(filter(None, (event.reason, event.recipient, event.note, event.proof_url))),
        )
        for event in record.events
    ]
    heading = f"Order {record.order_id} in plan {record.plan_id}: {record.status}"
    print_table((record.time_zone or "UTC", "Event", "Vehicle", "From", ""), rows, heading)


async def render(history: HistoryReader, scope: Scope, report: Report, kind: str) -> bytes:
    """The report as a file of one of the FORMATS. Raises InputError."""
    if kind == "json":
        return report.model_dump_json().encode()
    if kind == "png":
        return await asyncio.wrap_future(_DRAWER.submit(_picture, report))
    if report.orders > MAX_WORKBOOK_ORDERS:
        raise InputError(
            f"these days have {report.orders:,} orders, and a workbook takes {MAX_WORKBOOK_ORDERS:,}; "
            "choose fewer days"
        )
    return await asyncio.wrap_future(_DRAWER.submit(_workbook, report, await history.orders(scope)))


def _picture(report: Report) -> bytes:
    from fleetwire.pictures.report import report_picture  # matplotlib is slow to import

    return report_picture(report, title(report))


def _workbook(report: Report, orders: Sequence[OrderRecord]) -> bytes:
    """Times are the map's local ones."""
    headings = [heading for heading, _, _ in _FIGURES]
    vehicles = [(own.vehicle_id, *(figure(own) for _, _, figure in _FIGURES)) for own in report.vehicles]
    order_headings = ["Day", "Plan", "Order", "Status", "Vehicle", "Reason", "Attempts", *_TIMES, *_MINUTES]
    return workbook_bytes(
        {
            "Summary": (
                (title(report), "All"),
                [(heading, figure(report)) for heading, _, figure in _FIGURES],
            ),
            "Vehicles": (("Vehicle", *headings), vehicles),
            "Failures": (("Failed because", "Orders"), list(report.failures.items())),
            "Orders": (order_headings, [list(_order_cells(order)) for order in orders]),
        }
    )


def _order_cells(order: OrderRecord) -> Iterator[Any]:
    yield from (order.date, order.plan_id, order.order_id, order.status, order.vehicle_id, order.reason)
    yield order.attempts
    yield from (_local(order, getattr(order, name)) for name in _TIMES.values())
    yield from (_per(getattr(order, name), 60) for name in _MINUTES.values())


def _local(order: OrderRecord, time: dt.datetime | None) -> dt.datetime | None:
    return time and time.astimezone(ZoneInfo(order.time_zone or "UTC")).replace(tzinfo=None, microsecond=0)
