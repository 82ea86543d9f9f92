"""Create the tables. A released migration is never edited."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_TIME = sa.DateTime(timezone=True)


def _columns(kind: Any, names: str, **options: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, **options) for name in names.split()]


def upgrade() -> None:
    _create_plans()
    _create_events()
    op.create_table(
        "orders",
        *_columns(sa.Text, "fleet plan_id order_id", primary_key=True),
        *_columns(sa.Text, "status", nullable=False),
        *_columns(sa.Text, "vehicle_id reason"),
        *_columns(sa.Integer, "attempts", nullable=False),
        *_columns(_TIME, "ready due planned_at arrived_at ended_at"),
        *_columns(sa.Double, "late_s plan_error_s eta_error_s planned_service_s service_s"),
        sa.Index("orders_by_id", "fleet", "order_id", "plan_id"),
    )
    op.create_table(
        "reroutes",
        *_columns(sa.Text, "fleet", primary_key=True),
        *_columns(sa.BigInteger, "revision", primary_key=True, autoincrement=False),
        *_columns(sa.Text, "vehicle_id", primary_key=True),
        *_columns(_TIME, "time", nullable=False),
        *_columns(sa.Text, "plan_id trip_id status reason detail"),
        sa.Index("reroutes_by_plan", "fleet", "plan_id", "vehicle_id"),
    )


def _create_plans() -> None:
    op.create_table(
        "plans",
        *_columns(sa.Text, "fleet plan_id", primary_key=True),
        *_columns(sa.Date, "day", nullable=False),
        *_columns(sa.Text, "time_zone"),
        *_columns(_TIME, "dispatched_at ended_at"),
        sa.Index("plans_by_day", "fleet", "day", "plan_id"),
    )
    op.create_table(
        "planned_routes",
        *_columns(sa.Text, "fleet plan_id vehicle_id", primary_key=True),
        *_columns(sa.Double, "distance_m driving_s"),
        *_columns(_TIME, "depart_at arrive_at"),
    )


def _create_events() -> None:
    op.create_table(
        "events",
        *_columns(sa.BigInteger().with_variant(sa.Integer, "sqlite"), "number", primary_key=True),
        *_columns(sa.Text, "fleet event_id", nullable=False),
        *_columns(_TIME, "time", nullable=False),
        *_columns(sa.Text, "kind", nullable=False),
        *_columns(sa.Text, "source plan_id order_id vehicle_id to_vehicle_id"),
        *_columns(sa.Text, "trip_id stop_id stop_kind reason corrects"),
        *_columns(sa.BigInteger, "sequence"),
        *_columns(sa.Integer, "attempt"),
        *_columns(_TIME, "ready due eta arrived_at"),
        *_columns(sa.Double, "service_s driven_m driven_s"),
        sa.Index("events_once", "fleet", "event_id", unique=True),
        sa.Index("events_by_order", "fleet", "plan_id", "order_id"),
    )
    op.create_table(
        "personal_details",
        *_columns(sa.Text, "fleet event_id", primary_key=True),
        *_columns(_TIME, "time", nullable=False),
        *_columns(sa.Double, "lat lon"),
        *_columns(sa.Text, "recipient note proof_url"),
        *_columns(sa.JSON, "details"),
        sa.Index("personal_details_by_age", "fleet", "time"),
    )
