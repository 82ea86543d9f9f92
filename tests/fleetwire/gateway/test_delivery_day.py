"""Stop reports, commands and road reports over HTTP, with real agents and workers behind the gateway."""

import json
import uuid

from graphstore.traffic.weights import Weights


def report(gateway, vehicle, stop_id, outcome, **more):
    fields = {"report_id": uuid.uuid4().hex, "vehicle_id": vehicle, "time": gateway.now(), "trip_id": None}
    return fields | {"stop_id": stop_id, "outcome": outcome, "source": None} | more


def test_a_plan_is_driven_by_reports_and_each_command_has_its_own_answer(
    gateway, bearer, token, town, plan_for, cli, tmp_path
):
    orders = [
        town.point(at) | {"id": at, "quantity": 1, "service_s": 60, "details": {"note": "<b>"}} for at in "DE"
    ]
    vans = [
        {"id": "day-1", "ready": gateway.now()},
        {"id": "day-2", "ready": gateway.now(), "fixed_cost": 999},
    ]
    problem = {"depot": town.point("A"), "vehicles": vans, "orders": orders}
    (tmp_path / "problem.json").write_text(json.dumps(problem))
    (tmp_path / "plan.json").write_text(plan_for(problem, Weights(town.network)).model_dump_json())
    cli(
        "dispatch",
        tmp_path / "problem.json",
        tmp_path / "plan.json",
        "--id",
        "a/day",
        "--confirm",
        "--time-limit",
        0.2,
    )

    def command(kind, **fields):
        return gateway.post("/v1/plans?wait_s=100", json={"plan_id": "a/day", "kind": kind} | fields)

    assert gateway.until("/v1/vehicles/day-1")["trip"]["stops"][0]["details"] == {"note": "<b>"}
    assert "a/day" in [plan["plan_id"] for plan in gateway.get("/v1/plans").json()["plans"]]
    shown = cli("amend", "a/day", "--move", "E", "--to", "day-2", "--preview", "--from-depot").stdout
    assert "order E: day-1 → day-2" in shown and " km, " in shown
    assert (
        "--due does not go with --pin"
        in cli("amend", "a/day", "--pin", "E", "--due", "9:00", status=2).stderr
    )
    first, again = (command("pin_order", order_id="D", command_id="mine").json() for _ in range(2))
    assert first == again and (first["change"], first["command_id"]) == ("order_pinned", "mine")
    refused = command("cancel_order", order_id="Q")
    assert refused.status_code == 400 and "no open order 'Q'" in refused.json()["message"]

    driver = bearer(token("vehicle", "day-1"))
    for wrong in ({"vehicle_id": "day-2"}, {"source": "dispatcher"}):
        assert (
            driver.post("/v1/stop-reports", json=report(gateway, "day-1", "D", "failed") | wrong).status_code
            == 403
        )
    future = report(gateway, "day-1", "D", "failed", time="2100-01-01T00:00:00Z")
    assert "in the future" in driver.post("/v1/stop-reports", json=future).json()["message"]
    reports = [
        report(gateway, "day-1", "D", "delivered"),
        report(gateway, "day-1", "E", "failed", reason="out"),
    ]
    assert driver.post("/v1/stop-reports", json=reports * 2).json() == {"accepted": 4}
    order = gateway.until("/v1/plans/a/day/orders/E", lambda order: order["status"] == "failed")
    assert (order["vehicle_id"], order["reason"]) == ("day-1", "out") and "/track#" in order["tracking_url"]
    assert gateway.get("/v1/plans/a/day/orders/Q").status_code == 404

    driver.post("/v1/stop-reports", json=report(gateway, "day-1", "depot", "arrived"))
    state = gateway.until("/v1/plans/a/day/state", lambda state: state["ended"])
    assert {stop["stop_id"]: stop["status"] for stop in state["vehicles"][0]["stops"]} == {
        "D": "delivered",
        "E": "failed",
        "depot": "arrived",
    }
    gateway.post("/v1/stop-reports", json=report(gateway, "day-1", "E", "delivered", source="dispatcher"))
    gateway.until("/v1/plans/a/day/orders/E", lambda order: order["status"] == "delivered")
    assert command("close").json()["kind"] == "finished"


def test_a_road_report_reroutes_its_vehicle_and_once_seconded_the_fleet(gateway, bearer, token, town):
    def send(vehicle, report_id, **more):
        body = {"report_id": report_id, "vehicle_id": vehicle, "kind": "blocked"} | more
        return bearer(token("vehicle", vehicle)).post("/v1/road-reports", json=body)

    def way(vehicle, revision):
        return town.letters(
            gateway.until(f"/v1/vehicles/{vehicle}/route", lambda r: r["revision"] >= revision)["nodes"]
        )

    routes = {name: gateway.start_trip(name) for name in ("seer", "second", "third")}
    assert "no position" in send("seer", "early").json()["message"]
    for name in ("seer", "second"):
        gateway.post("/v1/telemetry", json=gateway.fix(name, "B")).raise_for_status()
        gateway.until(f"/v1/vehicles/{name}", lambda state: "position" in state)
    assert "from the vehicle" in send("seer", "far", **town.point("D")).json()["message"]

    first = send("seer", "one").json()
    try:
        assert first["status"] == "unconfirmed" and send("seer", "one").json() == first
        assert "EF" in way("seer", routes["seer"]["revision"] + 1) and "EF" not in way("third", 0)
        assert (
            send("second", "one").json().items()
            >= {"event_id": first["event_id"], "status": "confirmed"}.items()
        )
        assert "EF" in way("third", routes["third"]["revision"] + 1)
        jam = send("second", "two", kind="jam").json()["event_id"]
        assert gateway.post(f"/v1/road-reports/{jam}/confirm").json()["status"] == "confirmed"
        assert [send("seer", f"far-{n}", **town.point("D")).status_code for n in range(4)] == [
            409,
            409,
            409,
            429,
        ]
    finally:
        for event in gateway.get("/v1/road-events").json()["events"]:
            gateway.delete(f"/v1/road-events/{event['event_id']}")
        gateway.until("/v1/road-events", lambda listed: "report:" not in str(listed))
        for route in routes.values():
            gateway.cancel_trip(route)
