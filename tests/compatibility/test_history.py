"""A history with the first version's tables opens, and takes new events."""

import sqlite3
from contextlib import closing
from pathlib import Path

from schemas.messages.stops import StopEvent
from streams.history.database import Database, sqlite_url
from streams.history.queries import Scope, read_orders, read_report
from streams.history.store import HistoryStore


def test_a_day_under_way_goes_on(tmp_path):
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as connection:
        connection.executescript((Path(__file__).parent / "history-1" / "history.sql").read_text())
    ids = {"event_id": "later", "plan_id": "day", "vehicle_id": "van", "trip_id": "day:1", "stop_id": "b"}
    event = StopEvent(**ids, order_id="b", kind="delivered", source="driver", time="2026-03-03T08:40:00Z")
    database = Database(sqlite_url(tmp_path / "history.sqlite"))
    HistoryStore(database, "fleet", 30, event.time.timestamp).write([event])
    with database.reading() as connection:
        report = read_report(connection, "fleet", Scope("day"))
        (first,) = read_orders(connection, "fleet", Scope(), "a")
    assert (report.orders, report.delivered, report.on_time) == (2, 2, 1)
    assert (report.planned_distance_m, report.driven_distance_m) == (3_000, 1_200)
    assert first.details == {"note": "Ring twice"}
