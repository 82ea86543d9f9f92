"""The report and the records of orders, read from the tables.

Every query goes from the chosen plans through an index, so its cost does not grow with the other days.
"""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, get_args

import sqlalchemy as sa

from schemas.messages.plan_view import OrderStatus
from schemas.messages.report import OrderEvent, OrderRecord, Report, VehicleFigures
from streams.history.tables import events, orders, personal_details, planned_routes, plans, reroutes, storable

NO_REASON = "no reason given"
MAX_RECORDS = 100  # of one order id, which a shop may use every day

_STATES = get_args(OrderStatus)
_MEANS = ("late_s", "planned_service_s", "service_s", "eta_error_s", "plan_error_s")


class Scope(NamedTuple):
    """One plan, or the plans from the first day to the last, both included."""

    plan_id: str | None = None
    first_day: dt.date = dt.date.min
    last_day: dt.date = dt.date.max


def _chosen(fleet: str, scope: Scope) -> sa.ColumnElement[bool]:
    if scope.plan_id is not None:
        return sa.and_(plans.c.fleet == fleet, plans.c.plan_id == storable(scope.plan_id))
    if scope == Scope():
        return plans.c.fleet == fleet
    return sa.and_(plans.c.fleet == fleet, plans.c.day.between(scope.first_day, scope.last_day))


def _within(table: sa.Table, fleet: str, scope: Scope) -> sa.ColumnElement[bool]:
    plan_ids = sa.select(plans.c.plan_id).where(_chosen(fleet, scope)).correlate(None)
    return sa.and_(table.c.fleet == fleet, table.c.plan_id.in_(plan_ids))


def read_report(connection: sa.Connection, fleet: str, scope: Scope) -> Report:
    """It names no plans if none is known."""
    chosen = sa.select(plans).where(_chosen(fleet, scope)).order_by(plans.c.day, plans.c.plan_id)
    found = connection.execute(chosen).all()
    sums: dict[str | None, Counter[str]] = defaultdict(Counter)
    for table, columns in _sums():
        query = sa.select(table.c.vehicle_id, *(value.label(name) for name, value in columns.items()))
        query = query.where(_within(table, fleet, scope)).group_by(table.c.vehicle_id)
        for vehicle_id, *values in connection.execute(query):
            sums[vehicle_id].update({name: value or 0 for name, value in zip(columns, values, strict=True)})
    failures = _failures(connection, fleet, scope)
    vehicles = [
        VehicleFigures(vehicle_id=name, **_figures([sums[name]], [failures[name]]))
        for name in sorted(filter(None, sums))
    ]
    return Report(
        **_figures(sums.values(), failures.values()),
        plans=[plan.plan_id for plan in found],
        first_day=found[0].day if found else None,
        last_day=found[-1].day if found else None,
        ended=bool(found) and all(plan.ended_at for plan in found),
        vehicles=vehicles,
    )


def _sums() -> Iterator[tuple[sa.Table, dict[str, Any]]]:
    """What is added up for each vehicle, by table. A mean is a sum and a count."""
    order, total, count = orders.c, sa.func.sum, sa.func.count
    delivered = order.status == "delivered"
    means = {
        "late_s": sa.case((delivered & (order.late_s > 0), order.late_s)),
        "planned_service_s": sa.case((order.service_s.is_not(None), order.planned_service_s)),
        "service_s": order.service_s,
        "eta_error_s": sa.func.abs(order.eta_error_s),
        "plan_error_s": sa.func.abs(order.plan_error_s),
    }
    counts = {
        "orders": count(),
        **{state: count().filter(order.status == state) for state in _STATES},
        "on_time": count().filter(delivered & (order.late_s == 0)),
        "retried": count().filter(order.attempts > 1),
        **{f"{name}_count": count(value) for name, value in means.items()},
    }
    yield orders, counts | {name: total(value) for name, value in means.items()}
    route = planned_routes.c
    yield (
        planned_routes,
        {"planned_distance_m": total(route.distance_m), "planned_driving_s": total(route.driving_s)},
    )
    yield events, {"driven_distance_m": total(events.c.driven_m), "driven_s": total(events.c.driven_s)}
    yield reroutes, {"reroutes": count()}


def _failures(connection: sa.Connection, fleet: str, scope: Scope) -> dict[str | None, Counter[str]]:
    groups = orders.c.vehicle_id, orders.c.reason
    query = sa.select(*groups, sa.func.count()).where(
        _within(orders, fleet, scope), orders.c.status == "failed"
    )
    found: dict[str | None, Counter[str]] = defaultdict(Counter)
    for vehicle_id, reason, count in connection.execute(query.group_by(*groups)):
        found[vehicle_id][(reason or "").strip() or NO_REASON] += count
    return found


def _figures(parts: Iterable[Counter[str]], failures: Iterable[Counter[str]]) -> dict[str, Any]:
    sums: Counter[str] = sum(parts, Counter())
    reasons = sorted(sum(failures, Counter()).items(), key=lambda item: (-item[1], item[0]))
    means = {name: round(sums[name] / n, 1) if (n := sums[f"{name}_count"]) else None for name in _MEANS}
    rate = round(sums["on_time"] / sums["delivered"], 4) if sums["delivered"] else None
    rounded = {name: round(value, 1) for name, value in sums.items()}
    return rounded | means | {"on_time_rate": rate, "failures": dict(reasons)}


def read_orders(
    connection: sa.Connection, fleet: str, scope: Scope, order_id: str | None = None
) -> list[OrderRecord]:
    """With `order_id`, the newest first, and with their events and personal details. Otherwise neither."""
    same_plan = sa.and_(orders.c.fleet == plans.c.fleet, orders.c.plan_id == plans.c.plan_id)
    query = sa.select(orders, plans.c.day.label("date"), plans.c.time_zone).join(plans, same_plan)
    if order_id is None:
        query = query.where(_within(orders, fleet, scope))
        query = query.order_by(plans.c.day, orders.c.plan_id, orders.c.vehicle_id, orders.c.planned_at)
        return [OrderRecord.model_construct(**row) for row in connection.execute(query).mappings()]
    query = query.where(
        _chosen(fleet, scope), orders.c.fleet == fleet, orders.c.order_id == storable(order_id)
    )
    query = query.order_by(plans.c.day.desc(), plans.c.dispatched_at.desc()).limit(MAX_RECORDS)
    return [_with_events(connection, row) for row in connection.execute(query).mappings().all()]


def _with_events(connection: sa.Connection, order: sa.RowMapping) -> OrderRecord:
    personal = personal_details.c
    same_event = sa.and_(events.c.fleet == personal.fleet, events.c.event_id == personal.event_id)
    query = (
        sa.select(events, *(column for column in personal if column.name not in events.c))
        .outerjoin(personal_details, same_event)
        .where(*(events.c[name] == order[name] for name in ("fleet", "plan_id", "order_id")))
        .order_by(events.c.time, events.c.number)
    )
    rows = connection.execute(query).mappings().all()
    door = [row for row in rows if row["stop_kind"] in (None, "delivery")]
    place = {name: _last_known(door, name) for name in ("lat", "lon", "details")}
    return OrderRecord(**order, **place, events=[OrderEvent(**row) for row in rows])


def _last_known(rows: Sequence[sa.RowMapping], name: str) -> Any:
    return next((row[name] for row in reversed(rows) if row[name] is not None), None)
