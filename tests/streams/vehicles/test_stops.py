"""Arrival from dwell, drivers' reports, stops that are cut off, and drivers' own word on the road."""

import random

import pytest

from schemas.errors import InputError
from schemas.messages.trips import Trip
from streams.vehicles.trips.record import VehicleRecord, from_record, to_record

MID_BC, MID_CD = ("B", "C", 0.5), ("C", "D", 0.5)


@pytest.fixture
def bench(fleet_on, ladder):
    return fleet_on(ladder)


@pytest.fixture
def metres(ladder):
    """`metres(29)`: that far past the middle of BC."""
    from graphstore.network.earth import distance_m

    return lambda along_m: ("B", "C", 0.5 + along_m / float(distance_m(*ladder["B"], *ladder["C"])))


def order(name, at, **more):
    return {"id": name, "order_id": name, "kind": "delivery", "at": at, "service_s": 240} | more


def start(bench, *stops, number=1, origin="A", **more):
    stops = stops or (order("a", MID_BC), order("b", MID_CD), {"id": "depot", "kind": "end", "at": "E"})
    return bench.trip(origin, *stops, trip_id=f"p:{number}", plan_id="p", time=bench.time(), **more)


def statuses(etas):
    return [stop.outcome or stop.status for stop in etas.stops]


def restart(bench):
    """Pass the vehicle through its stored form."""
    old = bench.fleet.vehicles[0]
    record = VehicleRecord.decode(to_record(bench.town.network, old))
    bench.fleet = type(bench)(bench.town).fleet
    bench.weights, bench.fleet.clock = bench.fleet.weights, lambda: bench.now
    bench.fleet.adopt(from_record(bench.weights, record, bench.fleet.slot("van"), bench.now))
    return bench.settle()


def test_a_stand_gives_arrival_and_departure_at_their_real_times(bench):
    start(bench)
    assert not bench.drive("ABC", until=0.5).events
    came = bench.now
    arrived, delivered = bench.stand(MID_BC, 200).events
    left = bench.now
    (departed,) = bench.drive("BC", start=0.5).events
    assert [arrived.kind, delivered.kind, departed.kind] == ["arrived", "delivered", "departed"]
    assert (arrived.source, arrived.order_id, arrived.plan_id) == ("gps", "a", "p")
    assert (arrived.time.timestamp(), departed.time.timestamp()) == pytest.approx((came, left), abs=6)
    assert arrived.driven_m == pytest.approx(bench.told[0].legs[0].distance_m, abs=1)
    assert arrived.driven_s == pytest.approx(arrived.driven_m / 8, abs=8)


@pytest.mark.parametrize("halt_s", [0, 15])
def test_driving_past_a_stop_or_halting_briefly_is_no_visit(bench, halt_s):
    start(bench)
    bench.drive("ABC", until=0.5, speed=11)
    bench.stand(MID_BC, halt_s)
    told = bench.drive("BC", start=0.5, speed=11)
    assert not [each for each in bench.told if hasattr(each, "event_id")]
    assert told.routes[-1].legs[0].stop_id == "a"


@pytest.mark.parametrize("speed_mps", [0, None])
def test_serving_one_stop_does_not_serve_its_neighbour(bench, metres, speed_mps):
    start(bench, order("a", MID_BC), order("b", metres(29)), order("c", "E"))
    bench.drive("ABC", until=0.5)
    chance, told = random.Random(1), []
    for _ in range(55):
        told += bench.stand(metres(chance.gauss(0, 4)), 5, speed_mps=speed_mps)
    assert type(bench.settle())(told).story == ["arrived a", "delivered a"]
    assert bench.stand(metres(29), 120, speed_mps=speed_mps).story == [
        "departed a",
        "arrived b",
        "delivered b",
    ]


def test_one_stand_long_enough_for_two_neighbours_serves_both_unless_reports_are_awaited(bench, metres):
    for vehicle, confirm in (("van", None), ("other", True)):
        start(
            bench,
            order("a", MID_BC),
            order("b", metres(29)),
            order("c", "E"),
            vehicle=vehicle,
            confirm=confirm,
        )
        bench.drive("ABC", until=0.5, vehicle=vehicle)
        assert ("arrived b" in bench.stand(MID_BC, 480, vehicle=vehicle).story) == (not confirm)


def test_stops_can_be_served_in_any_order(bench):
    start(bench)
    bench.drive("ABCD", until=0.5)
    assert not bench.stand(MID_CD, 60).events  # a red light
    told = bench.stand(MID_CD, 300)
    assert told.story == ["arrived b", "delivered b"]
    assert [leg.stop_id for leg in told.routes[-1].legs] == ["a", "depot"]
    assert statuses(told.etas[-1]) == ["pending", "delivered", "pending"]
    restart(bench)
    assert bench.drive("DCB", start=0.5, until=0.5).story == ["departed b"]
    assert bench.stand(MID_BC, 60).story == ["arrived a", "delivered a"]
    assert bench.drive("BCDE", start=0.5).routes[-1].status == "completed"


def test_a_break_after_a_stop_served_out_of_turn_does_not_send_the_van_back(bench):
    lunch = {"id": "break-1", "kind": "break", "at": MID_CD, "service_s": 1800}
    start(bench, order("a", MID_BC), order("b", MID_CD), lunch, order("c", "A"))
    bench.drive("ABCD", until=0.5)
    legs = bench.stand(MID_CD, 200).routes[-1].legs
    assert [(leg.stop_id, bool(leg.distance_m)) for leg in legs] == [
        ("a", True),
        ("break-1", False),
        ("c", True),
    ]


def test_parking_beyond_a_stop_and_walking_back_counts(bench, metres):
    start(bench)
    bench.drive("ABC", until=metres(110)[2])
    assert bench.stand(metres(110), 200).story == ["arrived a", "delivered a"]


def test_a_tracker_that_sleeps_at_a_stop_still_shows_the_visit(bench):
    start(bench)
    bench.drive("ABC", until=0.5)
    bench.now += 200
    assert bench.drive("BC", start=0.5).story == ["arrived a", "delivered a", "departed a"]
    bench.drive("CD", until=0.5)
    bench.stand(MID_CD, 5)
    bench.now += 11
    assert bench.fleet.agenda.sweep_due(bench.now) and bench.sweep().story == ["arrived b", "delivered b"]


def test_a_whole_day_in_one_batch_gives_the_same_story(bench):
    start(bench)
    fixes = []
    bench.report = lambda *some: fixes.extend(some) or []
    bench.drive("ABCD", until=0.5)
    bench.stand(MID_CD, 300)
    bench.drive("DCB", start=0.5, until=0.5)
    bench.stand(MID_BC, 100)
    bench.drive("BCDE", start=0.5)
    bench.fleet.observe(fixes)
    told = bench.settle()
    assert [each for each in told.story if "arrived" in each] == ["arrived b", "arrived a", "arrived depot"]
    assert told.routes[-1].status == "completed"


def test_waiting_at_the_depot_does_not_serve_the_customer_next_door(bench, metres):
    start(bench, order("a", metres(45)), {"id": "depot", "kind": "end", "at": MID_BC}, origin=MID_BC)
    assert not bench.stand(MID_BC, 600).events


def test_with_confirm_only_a_report_ends_a_stop_and_the_trip_waits_for_the_last(bench):
    start(bench, order("a", MID_BC), order("b", MID_CD), confirm=True)
    bench.drive("ABC", until=0.5)
    assert bench.stand(MID_BC, 60).story == ["arrived a"]
    told = bench.say("b", "failed", reason="nobody home")
    assert (told.events[-1].reason, statuses(told.etas[-1])) == ("nobody home", ["visited", "failed"])
    assert bench.fleet.journeys
    restart(bench)
    assert bench.say("a", "delivered", recipient="Ana").route.status == "completed"


def test_reports_alone_move_a_vehicle_with_no_tracker(bench):
    first = start(bench, confirm=True).route
    bench.now += 600
    told = bench.say("a", "delivered")
    assert not told.routes and told.events[0].driven_m == pytest.approx(first.legs[0].distance_m, abs=1)
    assert told.etas[-1].stops[1].eta.timestamp() == pytest.approx(
        bench.now + first.legs[1].duration_s, abs=1
    )


def test_reports_alone_give_no_departures(bench):
    start(bench, confirm=True)
    for stop in "ab":
        bench.now += 600
        assert bench.say(stop, "delivered").story == [f"delivered {stop}"]


def test_a_break_whose_place_is_cut_off_is_taken_at_the_stop_before(bench):
    lunch = {"id": "break-1", "kind": "break", "at": "Z", "service_s": 1800}
    start(bench, order("a", MID_BC), lunch, order("b", "J"), max_wait_s=0)
    route = bench.event("x", "closure", "EZ", both=True).route
    assert (route.status, [bool(leg.distance_m) for leg in route.legs]) == ("ok", [True, False, True])


def test_a_skipped_stop_leaves_the_route_and_moves_nobody(bench):
    start(bench)
    bench.drive("AB", until=0.5)
    route = bench.say("a", "skipped").route
    assert [leg.stop_id for leg in route.legs] == ["b", "depot"] and "BC" in bench.spell(route)


def test_repeated_and_overtaken_reports_change_nothing_and_a_dispatcher_corrects(bench):
    start(bench, confirm=True)
    bench.now += 600
    assert bench.say("a", "delivered", report_id="one").story == ["delivered a"]
    restart(bench)
    bench.now += 60
    assert not bench.say("a", "delivered", report_id="one") and not bench.say("a", "failed", ago_s=120)
    (event,) = bench.say("a", "failed", ago_s=300, source="dispatcher").events
    assert (event.kind, event.corrects, event.source) == ("failed", "delivered", "dispatcher")
    assert not bench.say("a", "delivered", ago_s=100)


def test_a_report_overrules_the_presumed_delivery_even_after_the_trip_has_ended(bench):
    start(bench, order("a", MID_BC))
    bench.drive("ABC", until=0.5)
    assert bench.stand(MID_BC, 60).route.status == "completed"
    restart(bench)
    (event,) = bench.say("a", "failed", ago_s=100).events
    assert (event.kind, event.corrects, event.order_id, event.trip_id) == ("failed", "delivered", "a", "p:1")
    assert bench.drive("BC", start=0.5).story == ["departed a"]


def test_an_offline_report_finds_its_attempt_across_new_trips(bench):
    start(bench, confirm=True)
    bench.now += 600
    bench.say("a", "failed")
    again = order("a", MID_BC, attempt=2, ready=bench.time(1800))
    bench.now += 10
    etas = start(bench, again, number=2, origin=MID_BC, confirm=True).etas[-1]
    assert [(stop.stop_id, stop.outcome) for stop in etas.earlier_stops] == [("a", "failed")]
    bench.now += 10
    assert [event.attempt for event in bench.say("a", "failed").events] == [1]  # a second tap
    assert [event.trip_id for event in bench.say("b", "delivered", trip_id="p:1").events] == ["p:1"]
    bench.now += 2000
    told = bench.say("a", "delivered", trip_id="p:1")
    assert (told.events[-1].attempt, told.route.status) == (2, "completed")


def test_a_new_trip_of_the_plan_does_not_ask_again_for_what_was_just_done(bench):
    start(bench)
    bench.say("a", "delivered")
    bench.now += 1
    told = start(bench, number=2, origin=MID_BC)
    assert [leg.stop_id for leg in told.route.legs] == ["b", "depot"] and not told.events


@pytest.mark.parametrize("wrong", [{"stop_id": "zz"}, {"trip_id": "q:1"}, {"vehicle": "nobody"}])
def test_a_report_of_an_unknown_stop_is_refused(bench, wrong):
    start(bench)
    with pytest.raises(InputError, match="has had no"):
        bench.say(**{"stop_id": "a", "outcome": "delivered"} | wrong)


def test_a_cancelled_trip_has_no_pending_stops(bench):
    planned = bench.trip("A", {"id": "a", "at": "B", "details": {"phone": "012"}}, {"id": "b", "at": "E"})
    assert planned.story == ["planned a", "planned b"] and planned.events[0].details == {"phone": "012"}
    bench.drive("ABC")
    bench.fleet.submit(Trip(vehicle_id="van", trip_id="t1", cancelled=True))
    told = bench.settle()
    assert told.story == ["cancelled b"] and statuses(told.etas[-1]) == ["visited"]


def test_a_stop_that_is_cut_off_does_not_block_the_rest_if_the_trip_asks(bench):
    stops = order("z", "Z"), order("h", "H"), order("f", "F"), {"id": "depot", "kind": "end", "at": "A"}
    start(bench, *stops, max_wait_s=600)
    start(bench, *stops, vehicle="plain")
    routes = {each.vehicle_id: each for each in bench.event("x", "closure", "EZ", both=True).routes}
    assert (routes["plain"].status, routes["plain"].legs) == ("blocked", [])
    assert (routes["van"].status, [leg.stop_id for leg in routes["van"].legs]) == (
        "blocked",
        ["h", "f", "depot"],
    )
    bench.now += 60
    assert not bench.sweep().routes
    bench.say("h", "delivered")
    route = next(each for each in bench.event("x", "cleared").routes if each.vehicle_id == "van")
    assert (route.status, sorted(leg.stop_id for leg in route.legs[:2])) == ("ok", ["f", "z"])


def test_a_vehicle_back_at_its_end_gives_up_the_stop_that_stayed_cut_off(bench):
    bench.event("x", "closure", "EZ", both=True)
    start(bench, order("z", "Z"), {"id": "depot", "kind": "end", "at": "C"}, max_wait_s=0)
    told = bench.drive("ABC")
    assert told.story[-1] == "skipped z" and told.route.status == "completed"


def test_a_vehicle_waits_for_a_road_that_opens_soon(bench):
    start(bench, order("d", "D", service_s=0), order("z", "Z"), order("a", "A"), max_wait_s=600)
    opens = bench.now + 700
    route = bench.event("x", "closure", "EZ", both=True, ends_at=bench.time(700)).route
    assert (route.status, [leg.stop_id for leg in route.legs]) == ("ok", ["d", "z", "a"])
    assert route.legs[1].eta.timestamp() - route.legs[1].duration_s == pytest.approx(opens, abs=0.01)
    bench.now += 40
    bench.fleet.agenda.expect_gains(at_once=True)
    assert not bench.sweep().routes
    assert bench.event("x", "cleared").route.legs[1].eta.timestamp() < opens


@pytest.mark.parametrize("kind", ["blocked", "jam"])
def test_an_unconfirmed_road_report_reroutes_only_its_own_vehicle_until_it_ends(bench, kind):
    for vehicle in ("van", "other"):
        bench.trip("A", "E", vehicle=vehicle)
    seen = {"factor": 1, "unconfirmed": {"vehicle_id": "van", "kind": kind}, "ends_at": bench.time(1800)}
    route = bench.event("seen", "slowdown", "BC", **seen).route
    assert (route.vehicle_id, route.event_ids) == ("van", ["seen"]) and "BC" not in bench.spell(route)
    assert (route.old_route_eta is None) if kind == "blocked" else (route.old_route_eta > route.eta)
    bench.fleet.agenda.expect_gains(at_once=True)
    assert not bench.sweep().routes
    assert "BC" in bench.spell(bench.trip("A", "E", vehicle="third").route)
    assert "BC" in bench.spell(bench.event("seen", "cleared").route)


def test_ranges_widen_along_a_trip_and_an_alert_needs_a_real_chance(bench):
    stops = [{"at": place, "service_s": 900} for place in "EAEAEAEA"]
    etas = bench.trip("A", *stops, vehicle="probe").etas[0].stops
    widths = [stop.eta_p90 - stop.eta_p10 for stop in etas]
    assert widths == sorted(widths) and all(stop.eta_p10 < stop.eta < stop.eta_p90 for stop in etas)
    by_two_seconds = bench.time(etas[-1].eta.timestamp() - bench.now - 2)
    assert not bench.trip("A", *stops[:-1], stops[-1] | {"due": by_two_seconds}).alerts
    (alert,) = bench.trip("A", *stops[:-1], stops[-1] | {"due": etas[-1].eta_p10}, trip_id="t2").alerts
    assert (alert.kind, alert.chance_late) == ("late", 0.9)


def test_fixes_too_sparse_to_follow_are_told_of(bench, caplog):
    bench.trip("A", "Z")
    told = bench.drive("ABCDE", speed=1, step_s=300)
    assert told.etas[-1].fix_gap_s > 90 and caplog.text.count("'van' sends a fix only") == 1
