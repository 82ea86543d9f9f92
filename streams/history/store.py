"""Writes the journal into the tables. Writing an entry twice changes nothing."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from schemas.base import to_time
from schemas.clock import Clock
from schemas.messages.plans import PlanUpdate
from schemas.messages.reroutes import Reroute
from schemas.messages.stops import StopEvent
from streams.history.database import Database
from streams.history.journal import Entry
from streams.history.outcomes import summarise
from streams.history.tables import events, orders, personal_details, planned_routes, plans, reroutes, storable

Row = dict[str, Any]

_CHANGES = {
    "order_added": "added",
    "order_cancelled": "cancelled",
    "order_retried": "retried",
    "order_failed": "taken_back",
}
_PERSONAL = [column.name for column in personal_details.c if column.name not in ("fleet", "event_id", "time")]
_EVENT_COLUMNS = [column.name for column in events.c if column.name != "number"]
_DISPATCH_TAKES = timedelta(minutes=1)  # at most, from a plan's first event to its first update
_IDS_A_QUERY = 500
_ERASED_AT_ONCE = 10_000


class HistoryStore:
    """One fleet's rows. Every method blocks, and raises DatabaseDown."""

    def __init__(self, database: Database, fleet: str, personal_days: float, clock: Clock) -> None:
        self._database, self._fleet, self._clock = database, fleet, clock
        self._personal_for = timedelta(days=personal_days)

    def write(self, entries: Sequence[Entry]) -> None:
        """All in one transaction. Raises InputError if the database refuses a value."""
        stops = [entry for entry in entries if isinstance(entry, StopEvent)]
        updates = [entry for entry in entries if isinstance(entry, PlanUpdate)]
        rows = [row for entry in entries for row in _event_rows(entry)]
        with self._database.writing() as connection:
            touched = self._write_plans(connection, updates, rows)
            self._insert(connection, events, rows)
            self._insert(connection, personal_details, self._personal_rows(stops))
            self._insert(connection, reroutes, [_reroute_row(e) for e in entries if isinstance(e, Reroute)])
            touched |= {
                (row["plan_id"], row["order_id"]) for row in rows if row["plan_id"] and row["order_id"]
            }
            self._refresh_orders(connection, touched)

    def erase_personal_details(self) -> int:
        """Delete some of those that are past their time. Returns how many."""
        table = personal_details.c
        own = table.fleet == self._fleet
        old = sa.select(table.event_id).where(own, table.time < self._personal_since()).limit(_ERASED_AT_ONCE)
        with self._database.writing() as connection:
            return connection.execute(personal_details.delete().where(own, table.event_id.in_(old))).rowcount

    def _personal_since(self) -> datetime:
        return to_time(self._clock()) - self._personal_for

    def _personal_rows(self, stops: Iterable[StopEvent]) -> list[Row]:
        """A replay does not bring back what was erased, and a wrong clock does not put off the erasing."""
        now, since = to_time(self._clock()), self._personal_since()
        rows = []
        for stop in stops:
            row = {name: getattr(stop, name) for name in _PERSONAL}
            if min(stop.time, now) > since and any(value is not None for value in row.values()):
                rows.append(_storable_row(row | {"event_id": stop.event_id, "time": min(stop.time, now)}))
        return rows

    def _write_plans(
        self, connection: sa.Connection, updates: Iterable[PlanUpdate], rows: Sequence[Row]
    ) -> set[tuple[str, str]]:
        """Returns the orders, by plan, that must be judged again.

        A plan whose dispatch is not known, or not yet, belongs to the day of its first event.
        """
        days = {
            row["plan_id"]: row["time"].astimezone(UTC).date() for row in reversed(rows) if row["plan_id"]
        }
        self._insert(connection, plans, [{"plan_id": plan_id, "day": day} for plan_id, day in days.items()])
        touched: set[tuple[str, str]] = set()
        for update in updates:
            if update.kind == "dispatched":
                touched |= self._start_plan(connection, update)
            elif update.kind in ("finished", "closed"):
                plan_id = storable(update.plan_id)
                row = {"plan_id": plan_id, "day": update.time.date(), "ended_at": update.time}
                self._insert(connection, plans, [row], replacing=["ended_at"])
                waiting = self._of_plan(orders, plan_id), orders.c.status.in_(["open", "unassigned"])
                found = connection.scalars(sa.select(orders.c.order_id).where(*waiting))
                touched |= {(plan_id, order_id) for order_id in found}
        return touched

    def _start_plan(self, connection: sa.Connection, dispatch: PlanUpdate) -> set[tuple[str, str]]:
        plan_id, touched = storable(dispatch.plan_id), set()
        earlier = connection.scalar(sa.select(plans.c.dispatched_at).where(self._of_plan(plans, plan_id)))
        if earlier and earlier >= dispatch.time:
            return set()
        if earlier:
            touched = self._rename_plan(
                connection, plan_id, f"{plan_id}@{earlier:%Y-%m-%dT%H:%M:%S}", dispatch.time
            )
        known = {
            "day": dispatch.date or dispatch.time.date(),
            "time_zone": dispatch.time_zone,
            "dispatched_at": dispatch.time,
        }
        self._insert(connection, plans, [_storable_row(known | {"plan_id": plan_id})], replacing=known)
        self._insert(connection, planned_routes, list(_route_rows(dispatch)))
        return touched

    def _rename_plan(
        self, connection: sa.Connection, plan_id: str, new_id: str, reused_at: datetime
    ) -> set[tuple[str, str]]:
        """Make way for a later plan with the same id, whose first events may be here already."""
        for table in (plans, planned_routes, events, reroutes):
            older = [table.c.time < reused_at - _DISPATCH_TAKES] if "time" in table.c else []
            connection.execute(
                table.update().where(self._of_plan(table, plan_id), *older).values(plan_id=new_id)
            )
        gone = connection.scalars(
            orders.delete().where(self._of_plan(orders, plan_id)).returning(orders.c.order_id)
        )
        return {(name, order_id) for order_id in gone for name in (plan_id, new_id)}

    def _refresh_orders(self, connection: sa.Connection, touched: Iterable[tuple[str, str]]) -> None:
        by_plan: dict[str, list[str]] = defaultdict(list)
        for plan_id, order_id in touched:
            by_plan[plan_id].append(order_id)
        rows = []
        for plan_id, order_ids in by_plan.items():
            ended = connection.scalar(sa.select(plans.c.ended_at).where(self._of_plan(plans, plan_id)))
            for order_id, own in self._events_of(connection, plan_id, order_ids).items():
                rows.append({"plan_id": plan_id, "order_id": order_id} | summarise(own, ended is not None))
        self._insert(connection, orders, rows, replacing=[c.name for c in orders.c if not c.primary_key])

    def _events_of(
        self, connection: sa.Connection, plan_id: str, order_ids: list[str]
    ) -> dict[str, list[Any]]:
        found: dict[str, list[Any]] = defaultdict(list)
        for first in range(0, len(order_ids), _IDS_A_QUERY):
            wanted = events.c.order_id.in_(order_ids[first : first + _IDS_A_QUERY])
            own = connection.execute(sa.select(events).where(self._of_plan(events, plan_id), wanted)).all()
            for event in sorted(own, key=lambda event: event.number):
                found[event.order_id].append(event)
        return found

    def _of_plan(self, table: sa.Table, plan_id: str) -> sa.ColumnElement[bool]:
        return sa.and_(table.c.fleet == self._fleet, table.c.plan_id == plan_id)

    def _insert(
        self, connection: sa.Connection, table: sa.Table, rows: Sequence[Row], replacing: Collection[str] = ()
    ) -> None:
        """A row that exists stays as it is, but for the columns in `replacing`."""
        if not rows:
            return
        insert: Any = (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table)
        if replacing:
            changes = {name: insert.excluded[name] for name in replacing}
            insert = insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=changes)
        else:
            insert = insert.on_conflict_do_nothing()
        connection.execute(insert, [row | {"fleet": self._fleet} for row in rows])


def _event_rows(entry: Entry) -> Iterator[Row]:
    """A stop event, or what a plan's update says of single orders."""
    if isinstance(entry, StopEvent):
        fields = vars(entry)
        yield _storable_row({name: fields.get(name) for name in _EVENT_COLUMNS})
    elif isinstance(entry, PlanUpdate) and entry.kind != "proposed":
        if entry.order_id and entry.change in _CHANGES:
            yield _order_event(entry, entry.order_id, _CHANGES[entry.change], str(entry.sequence))
        for left_out in entry.unassigned:  # every job repeats them, and the same words are kept once
            row = _order_event(entry, str(left_out.order), "unassigned", left_out.detail)
            yield row | {"reason": storable(left_out.detail)}


def _order_event(update: PlanUpdate, order_id: str, kind: str, occasion: str) -> Row:
    parts = update.plan_id, str(update.time.date()), order_id, kind, occasion
    identity = hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
    fields = {"event_id": identity, "time": update.time, "kind": kind, "source": "planner", "attempt": 1}
    return _storable_row(
        dict.fromkeys(_EVENT_COLUMNS) | fields | {"plan_id": update.plan_id, "order_id": order_id}
    )


def _route_rows(dispatch: PlanUpdate) -> Iterator[Row]:
    for change in dispatch.changes:
        fields = {column.name: getattr(change, column.name, None) for column in planned_routes.c}
        yield _storable_row(fields | {"plan_id": dispatch.plan_id})


def _reroute_row(route: Reroute) -> Row:
    """A plan's trips are named `PLAN:NUMBER`."""
    plan_id, _, number = route.trip_id.rpartition(":")
    fields = {column.name: getattr(route, column.name, None) for column in reroutes.c}
    return _storable_row(fields | {"plan_id": plan_id if plan_id and number.isdecimal() else None})


def _storable_row(row: Row) -> Row:
    return {name: storable(value) if type(value) is str else value for name, value in row.items()}
