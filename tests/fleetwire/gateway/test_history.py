"""The report, the lookup of an order and revoked tokens, through a running system."""

import io
import json
import time
from datetime import UTC, date, datetime

import openpyxl
import pytest
from typer.testing import CliRunner

from fleetwire.cli.app import build_app
from schemas.errors import InputError
from schemas.messages.plans import PlanUpdate
from schemas.messages.stops import StopEvent
from schemas.topics import Topic
from streams.bus.connection import open_bus

PLAN = "north/2096-07-01"
FORMULA = "=HYPERLINK($A$1) $\\frac$"
NOON = datetime(2096, 7, 1, 11, tzinfo=UTC)


def run(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture
async def recorded(system, gateway):
    """A day with one delivery and one failure."""
    head = {"plan_id": PLAN, "time": NOON}
    async with open_bus(system.settings) as bus:
        start = PlanUpdate(
            **head, sequence=1, kind="dispatched", date=date(2096, 7, 1), time_zone="Europe/Lisbon"
        )
        await bus.send(Topic.PLAN_UPDATES, PLAN, start)
        for order, kind, more in (
            ("A/1", "delivered", {"recipient": "the porter"}),
            ("B", "failed", {"reason": FORMULA}),
        ):
            ids = {"event_id": f"{PLAN} {order}", "vehicle_id": FORMULA, "trip_id": "t", "stop_id": order}
            event = StopEvent(**head | ids | more, order_id=order, kind=kind, source="driver")
            await bus.send(Topic.STOP_EVENTS, FORMULA, event)
    return gateway.until(f"/v1/plans/{PLAN}/report", lambda report: report["orders"] == 2)


def test_the_report_as_json_a_workbook_and_a_picture(gateway, recorded):
    assert [recorded[name] for name in ("delivered", "failed", "on_time")] == [1, 1, 1]
    assert gateway.get("/v1/report?from=2096-06-30&to=2096-07-01").json() == recorded
    book = openpyxl.load_workbook(io.BytesIO(gateway.get(f"/v1/plans/{PLAN}/report?format=xlsx").content))
    assert (book["Failures"]["A2"].value, book["Failures"]["A2"].data_type) == (FORMULA, "s")
    header, *rows = book["Orders"].values
    assert {row[header.index("Ended")].hour for row in rows} == {12}  # Lisbon's summer time
    for path in (f"/v1/plans/{PLAN}/report?", "/v1/report?from=2001-01-01&"):
        assert gateway.get(f"{path}format=png").content.startswith(b"\x89PNG")
    assert gateway.get("/v1/plans/never/report").status_code == 404
    assert "before it starts" in gateway.get("/v1/report?from=2096-07-02&to=2096-07-01").json()["message"]


def test_the_report_and_an_order_from_the_command_line(recorded, tmp_path, monkeypatch):
    monkeypatch.delenv("FLEETWIRE_DATABASE_URL")
    assert json.loads(run("report", PLAN, "--json")) == recorded
    shown = run("report", "--from", "2096-07-01", "--out", tmp_path / "day.xlsx")
    assert f"Plan {PLAN}, 2096-07-01 (still under way)" in shown and FORMULA in shown
    assert openpyxl.load_workbook(tmp_path / "day.xlsx")["Vehicles"].max_row == 2
    assert "the porter" in run("order", "A/1")
    for arguments, cause in [
        (["report", "never"], "no plan 'never'"),
        (["report"], "name a plan"),
        (["report", PLAN, "--out", "day.doc"], "must end in"),
        (["order", "B", "--plan", "never"], "no order 'B' in plan"),
    ]:
        with pytest.raises(InputError, match=cause):
            run(*arguments)


def test_an_order_is_found_by_its_id_alone(gateway, recorded):
    (order,) = gateway.get("/v1/orders/A/1").json()["orders"]
    assert (order["plan_id"], order["status"], order["events"][0]["recipient"]) == (
        PLAN,
        "delivered",
        "the porter",
    )
    assert order["tracking_url"].startswith(f"{gateway.url}/track#")
    assert gateway.get("/v1/orders/A").status_code == 404


def test_a_revoked_token_stops_working_at_once_and_its_stream_ends(gateway, bearer, token):
    def wait_for_refusal(client):
        while (answer := client.get("/v1/vehicles/lost/route")).status_code != 401:
            time.sleep(0.1)
        assert "revoked" in answer.json()["message"]

    office, phone, other = token("operator"), token("vehicle", "lost"), token("vehicle", "other")
    with bearer(phone).events("/v1/vehicles/lost/events", "route") as routes:
        run("token", "revoke", office)
        run("token", "revoke", "--vehicle", "lost")
        wait_for_refusal(bearer(office))
        wait_for_refusal(bearer(phone))
        route = gateway.start_trip("lost")
        assert list(routes) == []
    assert bearer(token("vehicle", "lost")).get("/v1/vehicles/lost/route").status_code == 200
    assert bearer(other).get("/v1/vehicles/other/route").status_code == 404
    gateway.cancel_trip(route)
    with pytest.raises(InputError, match="give a token"):
        run("token", "revoke", "lost")
