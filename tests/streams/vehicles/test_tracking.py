import json
import random

import numpy as np
import pytest

from graphstore.matching.state import FUTURE, INVALID, JUMP, LATE
from schemas.messages.trips import Trip
from streams.vehicles.tracking.table import RouteTable


@pytest.fixture
def bench(fleet_on, ladder):
    return fleet_on(ladder)


def visited(etas):
    return [stop.status == "visited" for stop in etas.stops]


def test_a_round_trip_visits_its_stops_in_order_and_completes(bench):
    bench.trip("A", {"at": ("C", "D", 0.5), "service_s": 60}, "A")
    bench.drive("ABCD", until=0.5)
    there = bench.stand(("C", "D", 0.5), 60)
    assert not there.routes and visited(there.etas[-1]) == [True, False]
    back = bench.drive("DCBA", start=0.5)
    assert (back.route.status, back.route.reason, back.route.revision) == ("completed", "arrived", 2)
    assert visited(back.etas[-1]) == [True, True] and not bench.fleet.journeys


def test_a_whole_drive_in_one_batch_completes(bench):
    bench.trip("A", "B", "C", "D")
    fixes = []
    for a, b in ("AB", "BC", "CD"):
        for step in range(1, 11):
            bench.now += 4
            fixes.append(bench.fix((a, b, step / 10)))
    assert bench.report(*fixes).route.status == "completed"


def test_a_stop_passed_between_sparse_fixes_counts(bench):
    bench.trip("A", ("B", "C", 0.5), "E")
    bench.now += 30
    bench.report(bench.fix(("A", "B", 0.8)))
    bench.now += 60
    told = bench.report(bench.fix(("C", "D", 0.7)))
    assert not told.routes and visited(told.etas[-1]) == [True, False]


def test_stops_at_one_address_are_served_one_after_the_other(bench):
    bench.trip("A", {"at": "B", "service_s": 100}, {"at": "B", "service_s": 200}, "C")
    bench.drive("AB")
    etas = bench.stand("B", 35).etas[-1]
    assert visited(etas) == [True, True, False]
    assert 300 < etas.stops[2].eta.timestamp() - etas.stops[0].eta.timestamp() < 360


def test_noise_along_the_route_reroutes_nobody(bench):
    bench.trip("A", "E")
    chance, routes = random.Random(3), []
    for step in range(1, 121):
        bench.now += 1
        fix = bench.fix(("A", "E", step / 120))
        noise = {name: getattr(fix, name) + chance.gauss(0, 8e-5) for name in ("lat", "lon")}
        routes += bench.report(fix.model_copy(update=noise)).routes
    assert [route.status for route in routes] == ["completed"]


def test_leaving_the_route_gives_a_route_from_there_and_keeps_later_stops(bench):
    first = bench.trip("A", "E", "Z").route
    route = bench.drive("ABGH", until=0.3).routes[0]
    assert route.reason == "off_route" and [leg.stop_index for leg in route.legs] == [0, 1]
    assert bench.spell(route).endswith("EZ") and route.total_cost > first.total_cost


def test_bad_fixes_move_nothing(bench):
    bench.trip("A", "E")
    bench.drive("AB", until=0.5)
    before = bench.fleet.tracker.latest[0].copy(), bench.fleet.tracker.table.left_m(0)
    bad = [
        bench.fix("E", time=bench.time(-30)),
        bench.fix("E"),
        bench.fix("E", time=bench.time(3600)),
        bench.fix("E", time=bench.time(1), lat=0, lon=0),
        bench.fix("E", time=bench.time(2)),
    ]
    assert bench.fleet.observe(bad)[0].tolist() == [LATE, LATE, FUTURE, INVALID, JUMP]
    assert not bench.settle()
    assert (bench.fleet.tracker.latest[0], bench.fleet.tracker.table.left_m(0)) == before


def test_todays_driving_does_not_touch_tomorrows_trip(bench):
    bench.trip("A", "C", depart_at=bench.time(86_400))
    assert not bench.drive("ABCHG")


def test_a_repeated_or_older_trip_changes_nothing(bench):
    issued = bench.time()
    bench.trip("A", "B", trip_id="first")
    assert bench.drive("AB").route.status == "completed"
    assert not bench.trip("A", "B", trip_id="first")
    assert bench.trip("B", "E", trip_id="new", time=bench.time()).route.revision == 3
    assert not bench.trip("B", "F", trip_id="old", time=issued)
    assert bench.spell(bench.trip("B", "D", trip_id="new", time=bench.time(1)).route) == "BCD"


def test_a_cancellation_ends_its_own_trip_even_if_it_comes_first(bench):
    def cancel(trip_id):
        bench.fleet.submit(Trip(vehicle_id="van", trip_id=trip_id, cancelled=True))
        return bench.settle()

    bench.trip("A", "E")
    assert not cancel("t2") and not bench.trip("A", "F", trip_id="t2")
    assert cancel("t1").route.status == "cancelled"
    assert not bench.event("x", "closure", "BC") and not bench.trip("A", "E")
    assert bench.trip("A", "E", time=bench.time()).route.status == "ok"


def test_a_new_trip_for_a_moving_vehicle_keeps_its_heading(bench):
    bench.trip("A", "E")
    bench.drive("AB", until=0.5)
    route = bench.trip(("A", "B", 0.5), "A", trip_id="t2").route
    assert route.decision == "back" and route.duration_s < route.legs[0].duration_s + 1e-3


def test_etas_come_when_they_move_and_alerts_when_lateness_does(bench):
    eta = bench.trip("A", "Z", vehicle="probe").route.duration_s
    assert not bench.trip("A", {"at": "Z", "id": "shop", "due": bench.time(eta + 100)}).alerts
    assert not bench.event("a", "slowdown", "EZ", delay_s=30)
    told = bench.event("b", "slowdown", "EZ", delay_s=200)
    (alert,) = told.alerts
    assert (alert.kind, alert.stop_id, alert.late_s) == ("late", "shop", pytest.approx(130, abs=1))
    assert not told.routes and len(told.etas) == 2
    assert not bench.event("c", "slowdown", "EZ", delay_s=100).alerts
    bench.event("c", "cleared")
    assert [alert.kind for alert in bench.event("b", "cleared").alerts] == ["on_time"]
    numbers = [
        each.sequence for each in bench.told if each.vehicle_id == "van" and getattr(each, "sequence", 0)
    ]
    assert numbers == sorted(set(numbers))


def test_leave_by_moves_with_traffic_and_staying_past_it_is_late(bench):
    due = bench.time(3600)
    route = bench.trip("A", {"at": "Z", "due": due}).route
    assert (due - route.leave_by).total_seconds() == pytest.approx(route.duration_s, abs=0.01)
    moved = bench.event("x", "slowdown", "EZ", delay_s=300).etas[0].leave_by
    assert (route.leave_by - moved).total_seconds() == pytest.approx(300, abs=0.01)
    bench.now = moved.timestamp() - 5
    assert not bench.sweep().alerts
    bench.now += 100
    told = bench.sweep()
    assert told.alerts[0].kind == "late" and told.etas[0].leave_by is None


def test_an_appointment_out_of_reach_says_so_with_the_earliest_arrival(bench):
    told = bench.trip("A", {"at": "E", "due": bench.time(10)})
    assert told.route.leave_by is None and told.alerts[0].eta == told.route.eta


def test_a_route_too_long_for_one_message_comes_in_parts(bench, monkeypatch):
    monkeypatch.setattr("streams.vehicles.trips.announcements.MAX_MESSAGE_BYTES", 1_700)
    told = bench.trip("A", "B", "C", "D", "E")
    assert bench.spell(told.route) == "ABC" and len(told.etas[0].stops) == 4
    rest, end = bench.drive("ABCDE").routes
    assert (rest.reason, bench.spell(rest), end.status) == ("continued", "CDE", "completed")


def test_messages_have_exactly_the_fields_of_their_models(bench):
    bench.settle = lambda: []
    bench.trip("A", {"at": "B", "id": "shop", "due": bench.time(600)}, {"at": "Z", "due": bench.time(900)})
    bench.event("x", "closure", "EZ")
    bench.fleet.work(1)
    bench.fleet.submit(Trip(vehicle_id="van", trip_id="t1", cancelled=True))
    announcements = bench.fleet.drain().announcements
    assert len({each.model for each in announcements}) == 4
    for each in announcements:
        assert json.loads(each.value) == json.loads(each.model.decode(each.value).encode())


def test_the_index_equals_a_scan_through_many_replaced_routes():
    chance, table, routes = np.random.default_rng(1), RouteTable(np.ones(50)), {}
    table.reserve(20)
    for _ in range(600):
        slot, edges = (
            int(chance.integers(20)),
            chance.integers(50, size=chance.integers(1, 30), dtype=np.uint32),
        )
        table.set_route(slot, [(edges, 0.0, 1.0, np.arange(len(edges) + 1.0))])
        left = int(chance.integers(1, len(edges) + 1))
        table.advance(slot, left, 0.5)
        routes[slot] = set(edges[-left:].tolist())
        if chance.random() < 0.5:  # new times for what is left
            row = table.vehicles[slot]["row"]
            table.set_route(slot, [(edges[-left:], 0.5, 1.0, 2 * np.arange(left + 1.0))])
            assert (table.vehicles[slot]["row"], table.rows[row]["exit_s"]) == (row, 2)
        asked = chance.integers(50, size=2, dtype=np.uint32)
        assert sorted(table.slots_on(asked)) == sorted(
            s for s, on in routes.items() if on & set(asked.tolist())
        )
    assert len(table.rows) <= 2048
