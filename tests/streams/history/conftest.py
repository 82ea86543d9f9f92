import datetime as dt
import uuid
from itertools import count

import pytest

from schemas.messages.plans import PlanUpdate
from schemas.messages.stops import StopEvent

EIGHT = dt.datetime(2026, 3, 3, 8, tzinfo=dt.UTC)
_TIMES = ("ready", "due", "eta", "arrived_at")


class Writer:
    """Makes a plan's messages. Times are minutes after eight."""

    def __init__(self, plan_id="day"):
        self.plan_id, self._numbers = plan_id, count(1)

    @staticmethod
    def at(minutes):
        return EIGHT + dt.timedelta(minutes=minutes)

    def event(self, kind, order, minutes=0, vehicle="van", **fields):
        number = next(self._numbers)
        source = {"planned": "planner", "arrived": "gps", "departed": "gps"}.get(kind, "driver")
        head = {"event_id": f"{self.plan_id}-{number}", "sequence": number, "kind": kind, "source": source}
        where = {"vehicle_id": vehicle, "trip_id": f"{self.plan_id}:1", "stop_id": order, "order_id": order}
        times = {name: self.at(fields.pop(name)) for name in _TIMES if name in fields}
        more = {"plan_id": self.plan_id, "stop_kind": "delivery", "time": self.at(minutes)}
        return StopEvent(**head | where | more | times | fields)

    def update(self, kind, minutes=0, **fields):
        head = {"plan_id": self.plan_id, "sequence": next(self._numbers), "time": self.at(minutes)}
        return PlanUpdate(**head, kind=kind, **fields)


@pytest.fixture
def writer():
    """`writer("monday")` makes that plan's messages."""
    return Writer


@pytest.fixture
def day():
    return Writer()


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path):
    from streams.history.database import Database, sqlite_url

    file = tmp_path / "a folder? 100%" / "history.sqlite"
    found = Database(
        sqlite_url(file) if request.param == "sqlite" else request.getfixturevalue("postgres").url
    )
    yield found
    found.close()


@pytest.fixture
def history(database):
    """A fleet of its own in each kind of database. Move `now` to let time pass."""
    from streams.history.queries import Scope, read_orders, read_report
    from streams.history.store import HistoryStore

    class History:
        def __init__(self):
            self.fleet, self.now = uuid.uuid4().hex, Writer.at(600).timestamp()
            self.store = HistoryStore(database, self.fleet, 30, lambda: self.now)

        def write(self, *entries):
            self.store.write(entries)

        def report(self, *scope):
            with database.reading() as connection:
                return read_report(connection, self.fleet, Scope(*scope or ["day"]))

        def orders(self, order_id):
            with database.reading() as connection:
                return read_orders(connection, self.fleet, Scope(), order_id)

        def order(self, order_id):
            (record,) = self.orders(order_id)
            return record

    return History()
