"""A customer's link shows one order, and the van only while that order is next."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from fleetwire.gateway.access.links import Tracked, sign_link
from fleetwire.gateway.api.tracking import approach
from graphstore.traffic.weights import Weights
from schemas.base import to_time
from schemas.messages.etas import Etas
from schemas.messages.plan_view import OrderView
from schemas.messages.trips import Trip
from streams.vehicles.reader import Position, VehicleView

from .conftest import SECRET


def test_a_link_follows_its_order_through_the_day(gateway, bearer, token, town, plan_for):
    orders = [
        town.point(letter)
        | {"id": f"to/{letter}", "service_s": 60, "details": {"recipient": f"Resident {letter}"}}
        for letter in "CD"
    ]
    problem = {"depot": town.point("A"), "vehicles": [{"id": "tracked", "open_end": True}], "orders": orders}
    problem["depart_at"] = gateway.now()
    routes = plan_for(problem, Weights(town.network), iterations=50).model_dump(mode="json")["routes"]
    command = {"plan_id": "tracked", "kind": "dispatch", "problem": problem, "routes": routes}
    gateway.post("/v1/plans", json=command | {"policy": {"confirm": True}}).raise_for_status()
    office, customer = bearer(token("operator")), bearer(None)
    links = [office.until(f"/v1/plans/tracked/orders/to/{letter}")["tracking_url"] for letter in "CD"]
    first, second = (f"/v1/tracking/{link.partition('/track#')[2]}" for link in links)

    gateway.post("/v1/telemetry", json=gateway.fix("tracked", "A")).raise_for_status()
    assert customer.until(first, lambda seen: "vehicle" in seen and "eta_p90" in seen)["stops_before"] == 0
    waiting = customer.get(second)
    assert waiting.json()["stops_before"] == 1 and waiting.json()["destination"] == pytest.approx(
        town.point("D")
    )
    assert not any(word in waiting.text for word in ("vehicle", "Resident", "to/C", "tracked"))

    report = {
        "report_id": "1",
        "vehicle_id": "tracked",
        "stop_id": "to/C",
        "outcome": "failed",
        "reason": "rude",
    }
    report["time"] = (datetime.now(UTC) + timedelta(seconds=1)).isoformat()
    gateway.post("/v1/stop-reports", json=report).raise_for_status()
    ended = customer.until(first, lambda seen: "ended_at" in seen)
    assert ended["status"] == "failed" and not ended.keys() & {"vehicle", "eta", "reason"}
    assert customer.until(second, lambda seen: "vehicle" in seen)["stops_before"] == 0
    gateway.post("/v1/plans", json={"plan_id": "tracked", "kind": "close"}).raise_for_status()
    day = gateway.until("/v1/plans/tracked/report", lambda day: day["ended"] and day["cancelled"])
    assert (day["orders"], day["failures"]) == (2, {"rude": 1}) and day["planned_distance_m"] > 1_000


def test_a_link_expires_cannot_be_altered_and_opens_nothing_else(bearer, token):
    def link(secret=SECRET, life_s=60):
        return sign_link(Tracked("no plan", "a"), secret, time.time() + life_s)

    customer = bearer(None)
    for text, status, cause in [
        (link(), 404, "nothing is known"),
        (link(life_s=-5), 410, "expired"),
        (link("t" * 32), 404, "not valid"),
        (link()[:-8], 404, "not valid"),
        (token("operator"), 404, "not valid"),
    ]:
        answer = customer.get(f"/v1/tracking/{text}")
        assert answer.status_code == status and cause in answer.json()["message"]
    assert bearer(link()).get("/v1/orders/a").status_code == 401


@pytest.mark.parametrize(
    ("statuses", "more", "shown"),
    [
        ("visited pending pending", {}, "next"),
        ("visited visited pending", {}, "at the door"),
        ("pending pending pending", {}, None),  # a break comes first
        ("visited visited visited", {}, None),  # it has gone on, and the report is still to come
        ("visited blocked pending", {}, None),
        ("visited pending pending", {"stops_before": 1}, None),  # it still stands at the neighbour's
        ("visited pending pending", {"depart_at": 2_000}, None),
        ("visited pending pending", {"fix_at": 100}, None),
    ],
)
def test_when_the_vehicle_is_shown(statuses, more, shown):
    ids = {"vehicle_id": "van", "trip_id": "p:1", "plan_id": "p"}
    stops = [{"id": name, "lat": 1, "lon": 1} for name in ("before", "ours", "after")]
    trip = Trip(**ids, origin=stops[0], stops=stops, depart_at=to_time(more.get("depart_at", 0)))
    times = [
        {"stop_index": index, "status": status, "eta": None if status == "blocked" else to_time(900 + index)}
        for index, status in enumerate(statuses.split())
    ]
    etas = Etas(**ids, sequence=1, revision=1, weights_version=1, time=to_time(1_000), stops=times)
    view = VehicleView(Position(more.get("fix_at", 990), 2, 2, None, None), trip, None, etas.encode())
    order = OrderView(
        plan_id="p", order_id="o", status="open", stop_id="ours", stops_before=more.get("stops_before")
    )
    found = approach(order, view, 1_000)
    assert ("vehicle" in found, found["at_door"]) == (shown is not None, shown == "at the door")
