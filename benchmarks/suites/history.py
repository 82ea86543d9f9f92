"""The history's pace, and what a day's report costs as the years add up. On SQLite and on PostgreSQL.

Pace: a vehicle is taken to end a stop every 4 minutes, which makes three events and a progress update, and
to be rerouted as often. That is 208 records a second from 10,000 vehicles. Batches of the journal go through
the agent's own handler, from JSON to committed rows, into a database that holds the year below. Kafka's part
is left out. The worst case is the morning: 30 planned stops for each vehicle at once.

Cost: one day of 2,000 orders on 50 vehicles is written through the same code, and its report is read.
SQL then copies its rows to the other days of a year, and the report of the middle day is read again. Each
time is the best of 15, with warm caches.
"""

import asyncio
import datetime as dt
import os
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import SimpleNamespace

import sqlalchemy as sa

from benchmarks.report import Row
from schemas.messages.plans import PlanUpdate
from schemas.messages.reroutes import Reroute
from schemas.messages.stops import StopEvent
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.records import Slice
from streams.history.agent import HistoryAgent
from streams.history.database import Database, sqlite_url
from streams.history.journal import MODELS, Entry
from streams.history.queries import Scope, read_report
from streams.history.tables import metadata
from tests.fixtures.history import Postgres, postgres_programs

_NEEDED_PER_S = 10_000 * 5 / 240
_BATCH = 1_000
_MORNING = dt.datetime(2026, 7, 1, 8, tzinfo=dt.UTC)


def run(data: Path, quick: bool) -> Iterable[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _measure("SQLite", sqlite_url(Path(folder) / "history.sqlite"), quick)
    if postgres_programs():
        with Postgres() as server:
            yield from _measure("PostgreSQL", server.url, quick)


def _measure(name: str, url: str, quick: bool) -> Iterator[Row]:
    days, vehicles = (5, 300) if quick else (365, 10_000)
    database = Database(url)
    _write(url, [entry for stage in _plan("day", 50, 40) for entry in stage])
    alone_s = _report_s(database, Scope("day"))
    _copy_day(database, days)
    note = f"{days} days of 2,000 orders"
    for scope, what in ((Scope("day"), "plan"), (Scope(None, _MORNING.date(), _MORNING.date()), "date")):
        among_s = _report_s(database, scope)
        yield Row(
            f"{name}: a day's report by {what}",
            among_s * 1e3,
            "ms",
            "from that day alone",
            alone_s * 1e3,
            2,
            note=note,
        )
    yield Row(f"{name}: the report of all days", _report_s(database, Scope(), 1), "s", note=note)

    plans = [_plan(f"depot-{number}", 100, 3) for number in range(vehicles // 100)]
    planned, *stops = ([entry for plan in stage for entry in plan] for stage in zip(*plans, strict=True))
    morning_s = _write(url, planned) * 10
    yield Row(
        f"{name}: {vehicles:,} vehicles' morning plans", morning_s, "s", note="a tenth of them, times ten"
    )
    rate = sum(map(len, stops)) / sum(_write(url, entries) for entries in stops)
    yield Row(f"{name}: records written", rate, "/s", "10,000 vehicles make", _NEEDED_PER_S, at_least=1)
    database.close()


def _plan(plan_id: str, vehicles: int, stops: int) -> Iterator[list[Entry]]:
    """The dispatch, and then each round of stops."""
    names = [f"{plan_id}-van-{number}" for number in range(vehicles)]
    dispatch = PlanUpdate(plan_id=plan_id, sequence=1, time=_MORNING, kind="dispatched", date=_MORNING.date())
    details = {"recipient": "A customer", "address": "A street and a number", "phone": "000 000 000"}
    place = {"lat": 41.15, "lon": -8.61, "details": details}
    yield [
        dispatch,
        *(_event(plan_id, name, stop, "planned", **place) for name in names for stop in range(stops)),
    ]
    for stop in range(stops):
        entries: list[Entry] = []
        for name in names:
            route = {"vehicle_id": name, "trip_id": f"{plan_id}:1", "revision": stop, "weights_version": 1}
            entries += [
                Reroute(**route, status="ok", reason="traffic", time=_MORNING),
                _event(plan_id, name, stop, "arrived", driven_m=1_200, driven_s=150),
                _event(plan_id, name, stop, "delivered", recipient="A customer"),
                _event(plan_id, name, stop, "departed"),
                dispatch.model_copy(update={"kind": "amended", "change": "progress"}),
            ]
        yield entries


def _event(plan_id: str, vehicle: str, stop: int, kind: str, **fields: object) -> StopEvent:
    order, at = f"{vehicle}-{stop}", _MORNING + dt.timedelta(minutes=4 * stop)
    ids = {
        "plan_id": plan_id,
        "vehicle_id": vehicle,
        "trip_id": f"{plan_id}:1",
        "stop_id": order,
        "order_id": order,
    }
    times = {"time": at, "eta": at, "due": at, "service_s": 90}
    return StopEvent(
        event_id=f"{order}-{kind}", kind=kind, source="driver", stop_kind="delivery", **ids | times | fields
    )


def _write(url: str, entries: list[Entry]) -> float:
    """Seconds that the agent takes over them."""
    topics = {model: topic.encode() for topic, model in MODELS.items()}
    records = [SimpleNamespace(key=topics[type(entry)], value=entry.encode()) for entry in entries]

    async def refuse(letters: list[object]) -> None:
        assert not letters

    async def handle() -> float:
        os.environ["FLEETWIRE_DATABASE_URL"] = url
        agent = HistoryAgent(SimpleNamespace(settings=ServerSettings(), publish=refuse), _MORNING.timestamp)
        began = time.perf_counter()
        for first in range(0, len(records), _BATCH):
            await agent.handle([Slice(Topic.JOURNAL, 0, records[first : first + _BATCH])])
        return time.perf_counter() - began

    return asyncio.run(handle())


def _copy_day(database: Database, days: int) -> None:
    for offset in (offset for offset in range(-(days // 2), days // 2 + 1) if offset):
        with database.writing() as connection:
            for table in metadata.sorted_tables:
                _copy_rows(connection, table, offset)
    with database.writing() as connection:
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql("ANALYZE")  # as its autovacuum would have


def _copy_rows(connection: sa.Connection, table: sa.Table, offset: int) -> None:
    renamed = {"plan_id", "event_id", *["vehicle_id"] * (table.name == "reroutes")}
    values = {c.name: f"{offset}/" + c if c.name in renamed else c for c in table.c if c.name != "number"}
    if "day" in values:
        values["day"] = sa.literal(_MORNING.date() + dt.timedelta(offset))
    original = table.c.plan_id == "day" if "plan_id" in values else table.c.event_id.between("day", "daz")
    rows = sa.select(*values.values()).where(table.c.fleet == "fleet", original)
    connection.execute(table.insert().from_select(list(values), rows))


def _report_s(database: Database, scope: Scope, runs: int = 15) -> float:
    times = []
    for _ in range(runs):
        began = time.perf_counter()
        with database.reading() as connection:
            report = read_report(connection, "fleet", scope)
        times.append(time.perf_counter() - began)
        assert report.delivered == 2_000 * len(report.plans) > 0
    return min(times)
