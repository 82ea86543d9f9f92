"""The history's tables. Users query them, so a change needs a migration and keeps the old columns.

`events` is the record. `orders` is derived from it, one order at a time, whenever an event is added.
"""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy import BigInteger, Column, Date, Double, Index, Integer, Table, Text


class Moment(sa.TypeDecorator[datetime]):
    """A time with its zone. SQLite has no such type, and holds UTC as text."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> datetime | None:
        found: datetime | None = value
        return found and (found.astimezone(UTC) if found.tzinfo else found.replace(tzinfo=UTC))


def storable(text: str) -> str:
    """PostgreSQL's text holds every character but NUL."""
    return text.replace("\0", "\ufffd")


metadata = sa.MetaData()


def _key(*names: str) -> list[Column[str]]:
    """`fleet` is the prefix of the topics, so that several fleets can share a database."""
    return [Column(name, Text, primary_key=True) for name in ("fleet", *names)]


plans = Table(
    "plans",
    metadata,
    *_key("plan_id"),
    Column("day", Date, nullable=False),
    Column("time_zone", Text),
    Column("dispatched_at", Moment),
    Column("ended_at", Moment),
    Index("plans_by_day", "fleet", "day", "plan_id"),
)

planned_routes = Table(
    "planned_routes",
    metadata,
    *_key("plan_id", "vehicle_id"),
    Column("distance_m", Double),
    Column("driving_s", Double),
    Column("depart_at", Moment),
    Column("arrive_at", Moment),
)

events = Table(
    "events",
    metadata,
    Column("number", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),  # in order of arrival
    Column("fleet", Text, nullable=False),
    Column("event_id", Text, nullable=False),
    Column("time", Moment, nullable=False),
    Column("kind", Text, nullable=False),
    *(Column(name, Text) for name in ("source", "plan_id", "order_id", "vehicle_id", "to_vehicle_id")),
    *(Column(name, Text) for name in ("trip_id", "stop_id", "stop_kind", "reason", "corrects")),
    Column("sequence", BigInteger),
    Column("attempt", Integer),
    *(Column(name, Moment) for name in ("ready", "due", "eta", "arrived_at")),
    *(Column(name, Double) for name in ("service_s", "driven_m", "driven_s")),
    Index("events_once", "fleet", "event_id", unique=True),
    Index("events_by_order", "fleet", "plan_id", "order_id"),
)

personal_details = Table(
    "personal_details",
    metadata,
    *_key("event_id"),
    Column("time", Moment, nullable=False),
    *(Column(name, Double) for name in ("lat", "lon")),
    *(Column(name, Text) for name in ("recipient", "note", "proof_url")),
    Column("details", sa.JSON(none_as_null=True)),
    Index("personal_details_by_age", "fleet", "time"),
)

orders = Table(
    "orders",
    metadata,
    *_key("plan_id", "order_id"),
    Column("status", Text, nullable=False),
    *(Column(name, Text) for name in ("vehicle_id", "reason")),
    Column("attempts", Integer, nullable=False),
    *(Column(name, Moment) for name in ("ready", "due", "planned_at", "arrived_at", "ended_at")),
    *(Column(name, Double) for name in ("late_s", "plan_error_s", "eta_error_s")),
    *(Column(name, Double) for name in ("planned_service_s", "service_s")),
    Index("orders_by_id", "fleet", "order_id", "plan_id"),
)

reroutes = Table(
    "reroutes",
    metadata,
    *_key(),
    Column("revision", BigInteger, primary_key=True, autoincrement=False),
    Column("vehicle_id", Text, primary_key=True),  # last, or SQLite would group by it over all days
    Column("time", Moment, nullable=False),
    *(Column(name, Text) for name in ("plan_id", "trip_id", "status", "reason", "detail")),
    Index("reroutes_by_plan", "fleet", "plan_id", "vehicle_id"),
)
