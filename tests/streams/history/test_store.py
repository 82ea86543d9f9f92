"""The tables and the report, on SQLite and on PostgreSQL."""

import datetime as dt
import random

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from schemas.errors import InputError
from schemas.messages.reroutes import Reroute
from streams.history.database import VERSION_TABLE, Database, DatabaseDown, sqlite_url
from streams.history.queries import Scope, read_orders, read_report
from streams.history.store import HistoryStore
from streams.history.tables import metadata

MARCH_3 = dt.date(2026, 3, 3)
ODD = "=1+1'; DROP TABLE orders; -- 100% <b>é\U0001f69a"


def whole_day(day):
    """On time, late, failed, failed and then delivered, cancelled, open on another van, and impossible."""
    routes = [
        {"vehicle_id": name, "before": [], "after": [], "distance_m": metres, "driving_s": metres / 10}
        for name, metres in (("van", 9_000), ("bike", 2_000))
    ]
    impossible = [{"order": "piano", "reason": "impossible", "detail": "too heavy"}]
    reroute = {"vehicle_id": "van", "trip_id": "day:2", "revision": 1_800_000_000_000, "weights_version": 1}
    return [
        day.update(
            "dispatched", date=MARCH_3, time_zone="Europe/Lisbon", changes=routes, unassigned=impossible
        ),
        *(
            day.event("planned", name, eta=10 * n, due=30, service_s=120)
            for n, name in enumerate("abcdef", 1)
        ),
        day.event("arrived", "a", 12, due=30, eta=11, driven_m=1_000, driven_s=200),
        day.event("delivered", "a", 35, due=30, arrived_at=12),
        day.event("departed", "a", 16, arrived_at=12),
        day.event("arrived", "b", 36, due=30, eta=39, driven_m=2_500, driven_s=300),
        day.event("delivered", "b", 38, due=30, arrived_at=36),
        day.event("failed", "c", 45, reason="nobody home"),
        day.update("amended", 45, change="order_failed", order_id="c"),
        day.event("failed", "d", 50, reason="shop shut"),
        day.update("amended", 50, change="order_retried", order_id="d"),
        day.event("planned", "d", 51, attempt=2, eta=80, due=120),
        day.event("delivered", "d", 85, attempt=2, due=120),
        day.update("amended", 52, change="order_cancelled", order_id="e"),
        day.event("reassigned", "f", 53, to_vehicle_id="bike"),
        day.event("planned", "f", 53, vehicle="bike"),
        day.update("kept", 54, unassigned=impossible),
        day.event("arrived", "depot", 99, order_id=None, stop_kind="end", driven_m=4_000, driven_s=500),
        Reroute(**reroute, status="ok", reason="closure", time=day.at(20)),
    ]


def test_the_report_of_a_day(history, day):
    history.write(*whole_day(day))
    report = history.report()
    assert report.model_dump(exclude={"vehicles"}) == {
        **{"plans": ["day"], "first_day": MARCH_3, "last_day": MARCH_3, "ended": False},
        **{"orders": 7, "delivered": 3, "failed": 1, "cancelled": 1, "open": 1, "unassigned": 1},
        **{"on_time": 2, "on_time_rate": 0.6667, "late_s": 360, "failures": {"nobody home": 1}, "retried": 1},
        **{"planned_distance_m": 11_000, "driven_distance_m": 7_500, "reroutes": 1},
        **{
            "planned_driving_s": 1_100,
            "driven_s": 1_000,
            "planned_service_s": 120,
            "service_s": (240 + 120) / 2,
        },
        **{"eta_error_s": (60 + 180) / 2, "plan_error_s": (120 + 960) / 2},
    }
    bike, van = report.vehicles
    assert (bike.vehicle_id, bike.orders, bike.open, bike.planned_distance_m) == ("bike", 1, 1, 2_000)
    assert (van.orders, van.delivered, van.failures, van.reroutes) == (5, 3, {"nobody home": 1}, 1)
    assert history.order("piano").reason == "too heavy" and len(history.order("piano").events) == 1


def test_repeats_and_the_order_of_arrival_change_nothing(history, day):
    entries = whole_day(day)
    shuffled = random.Random(1).sample(entries * 2, 2 * len(entries))
    for entry in shuffled:
        history.write(entry)
    disordered = history.report()
    history.__init__()
    history.write(*entries)
    assert disordered == history.report()


def test_a_correction_wins_whatever_its_time_and_counts_once(history, day):
    wrong = day.event("delivered", "a", 20, source="gps")
    right = day.event("failed", "a", 15, source="dispatcher", corrects="delivered")
    history.write(day.event("planned", "a"), right, wrong)
    report = history.report()
    assert (report.orders, report.delivered, report.failures) == (1, 0, {"no reason given": 1})


def test_an_order_to_be_tried_again_is_open_until_its_plan_ends(history, day):
    history.write(day.event("planned", "a"), day.event("skipped", "a", 5))
    assert (history.order("a").status, history.order("a").reason) == ("failed", "skipped")
    history.write(day.update("amended", 5, change="order_retried", order_id="a"))
    assert history.order("a").status == "open"
    history.write(day.update("finished", 90))
    assert history.order("a").status == "failed" and history.report().ended


def test_a_pickup_is_no_delivery_and_a_cancelled_order_can_come_back(history, day):
    history.write(day.event("planned", "a"), day.event("delivered", "a", 5, stop_id="p", stop_kind="pickup"))
    assert history.order("a").status == "open"
    history.write(day.event("reassigned", "a", 6))
    assert (history.order("a").status, history.order("a").vehicle_id) == ("unassigned", None)
    history.write(day.event("cancelled", "a", 7))
    assert history.order("a").status == "cancelled"
    history.write(day.update("amended", 8, change="order_added", order_id="a"), day.event("planned", "a", 9))
    assert history.order("a").status == "open"


def test_a_wait_for_the_window_and_a_break_afterwards_are_not_service(history, day):
    window = {"ready": 30, "due": 60}
    history.write(
        day.event("planned", "a", **window), day.event("delivered", "a", 33, arrived_at=10, **window)
    )
    history.write(day.event("departed", "a", 78, arrived_at=10))
    assert history.order("a").service_s == 180


def test_a_span_has_the_plans_of_its_days_and_an_order_is_found_in_each(history, writer):
    for offset in range(4):
        day = writer(f"plan-{offset}")
        history.write(
            day.update("dispatched", date=MARCH_3 + dt.timedelta(offset)), day.event("delivered", "a")
        )
    report = history.report(None, dt.date(2026, 3, 4), dt.date(2026, 3, 5))
    assert (report.plans, report.delivered, report.vehicles[0].on_time) == (["plan-1", "plan-2"], 2, 2)
    assert [record.plan_id for record in history.orders("a")] == ["plan-3", "plan-2", "plan-1", "plan-0"]
    history.fleet = "another fleet"
    assert not history.report("plan-1").plans and not history.orders("a")


def test_a_plan_id_that_is_used_again_starts_a_new_day(history, day):
    week = 8 * 24 * 60
    history.write(*whole_day(day), day.update("finished", 100))
    before, again = history.report(), day.update("dispatched", week)
    history.write(day.event("planned", "a", week), day.event("planned", "new", week))
    history.write(again, again)
    now, then = history.report(), history.report(None, MARCH_3, MARCH_3)
    assert (now.orders, now.open, now.reroutes, now.planned_distance_m, now.ended) == (2, 2, 0, 0, False)
    assert then == before.model_copy(update={"plans": ["day@2026-03-03T08:00:00"]})


def test_text_stays_text(history, writer):
    day = writer(f"{ODD}\0")
    history.write(day.event("planned", ODD, details={ODD: f"{ODD}\0"}), day.event("failed", ODD, reason=ODD))
    assert history.report(f"{ODD}\0").failures == {ODD: 1}
    assert history.order(ODD).details == {ODD: f"{ODD}\0"}


def test_personal_details_are_erased_in_time_and_a_replay_does_not_restore_them(history, day):
    entries = [
        day.event("planned", "a", lat=41.1, lon=-8.6, details={"phone": "555 0100"}),
        day.event("delivered", "a", 1, recipient="the porter", note="left at the lodge", proof_url="photo/1"),
        day.event("arrived", "a", 10**6, note="from a phone whose clock is wrong"),
    ]
    history.write(*entries)
    history.now += 29 * 86_400
    assert history.store.erase_personal_details() == 0
    record, before = history.order("a"), history.report()
    assert (record.details, record.lat, record.events[1].recipient) == (
        {"phone": "555 0100"},
        41.1,
        "the porter",
    )
    history.now += 2 * 86_400
    assert history.store.erase_personal_details() == 3
    history.write(*entries[:2])
    text = history.order("a").model_dump_json()
    assert not any(word in text for word in ("555", "41.1", "porter", "lodge", "photo", "clock"))
    assert history.report() == before


def test_a_value_that_the_database_cannot_hold_is_bad_input(history, day):
    with pytest.raises(InputError, match="refuses a value"):
        history.write(day.event("planned", "a"), day.event("delivered", "a", sequence=2**70))
    history.write(day.event("planned", "b"))
    assert history.report().orders == 1


def test_the_migrations_make_the_tables_that_the_code_uses(database):
    with database.writing() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, metadata) == []


def test_a_newer_history_is_refused_by_name_and_left_alone(tmp_path, day):
    url = sqlite_url(tmp_path / "history.sqlite")
    with pytest.raises(DatabaseDown, match="there is no history in"), Database(url).reading():
        pass
    with Database(url).writing() as connection:
        connection.execute(sa.text(f"UPDATE {VERSION_TABLE} SET version_num = '99'"))
    with pytest.raises(DatabaseDown, match="version 99, newer"):
        HistoryStore(Database(url), "fleet", 30, lambda: 0).write([day.event("planned", "a")])
    assert (tmp_path / "history.sqlite").stat().st_mode & 0o077 == 0


def test_the_work_of_a_question_does_not_grow_with_other_days(tmp_path, writer):
    """Counted in steps of SQLite's virtual machine."""
    database = Database(sqlite_url(tmp_path / "history.sqlite"))

    def add_day(number):
        entries = whole_day(writer(f"plan-{number}"))
        entries[0].date += dt.timedelta(number)
        entries[-1].trip_id, entries[-1].revision = f"plan-{number}:2", number
        own = writer(f"plan-{number}").event("planned", f"only-{number}", event_id=f"only-{number}")
        HistoryStore(database, "fleet", 30, lambda: 0).write([*entries, own])

    def steps():
        counted = []
        with database.reading() as connection:
            connection.connection.set_progress_handler(lambda: counted.append(1), 1)
            assert read_report(connection, "fleet", Scope("plan-0")).reroutes == 1
            assert read_report(connection, "fleet", Scope(None, MARCH_3, MARCH_3)).orders == 8
            assert len(read_orders(connection, "fleet", Scope("plan-0"))) == 8
            assert len(read_orders(connection, "fleet", Scope(), "only-0")) == 1
            connection.connection.set_progress_handler(None, 1)
        return len(counted)

    add_day(0)
    alone = steps()
    for number in range(1, 40):
        add_day(number)
    assert steps() < 1.03 * alone
