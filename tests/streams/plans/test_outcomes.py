"""Reports and dispatchers' commands, from the tracker through the plan and the solver back to the trips."""

import pytest

from schemas.errors import InputError
from schemas.messages.etas import Etas
from schemas.messages.jobs import Job
from schemas.messages.plans import PlanUpdate
from streams.plans.view import view_plan
from tests.fixtures.dispatching import EIGHT
from tests.streams.plans.running_day import RunningDay

SPARE = {
    "id": "spare",
    "capacity": 3,
}
LIKE_WEST = SPARE | {"skills": ["west"]}
FOR_WEST = {name: {"due": "12:00", "skills": ["west"]} for name in "bc"}
RELAXED = {name: {"due": "12:00"} for name in "abcxyz"}


@pytest.fixture
def start(street, dispatch_command, plan_for):
    return lambda orders=(), **options: RunningDay(
        street, dispatch_command(RELAXED | dict(orders), **options), plan_for
    )


def test_details_reach_the_trip_and_the_order_and_are_dropped_at_the_end(start):
    details = {"phone": "+351 012", "note": "<b>ring</b>"}
    day = start({"a": {"details": details, "address": "Rua A 1"}})
    assert day.trip("west").stops[0].details == day.order("a").details == details | {"address": "Rua A 1"}
    day.command("close")
    assert (day.order("a").status, day.story("a")) == ("cancelled", ["planned west", "cancelled west"])
    assert "351" not in day.state.model_dump_json()


def test_counts_follow_each_delivery_and_a_new_trip_keeps_the_visited_stops(start):
    day = start()
    day.say("west", "b", "delivered")
    update = day.all(PlanUpdate)[-1]
    assert (update.change, update.orders_done, update.orders_open) == ("progress", 1, 5)
    day.command("cancel_order", order_id="c")
    etas = [each for each in day.all(Etas) if each.vehicle_id == "west"][-1]
    assert [[stop.stop_id for stop in stops] for stops in (etas.earlier_stops, etas.stops)] == [
        ["b"],
        ["a", "depot"],
    ]
    stops = view_plan(day.plan).vehicles[0].stops
    assert [(stop.stop_id, stop.status) for stop in stops] == [
        ("b", "delivered"),
        ("a", "pending"),
        ("depot", "pending"),
    ]


def test_with_confirm_an_order_stays_open_and_on_its_trip_until_it_is_reported(start):
    day = start(confirm=True)
    day.say("west", "a", "arrived")
    day.command("cancel_order", order_id="b")
    assert (day.order("a").status, day.stops("west")) == ("open", ["a", "c", "depot"])
    assert day.replan().unassigned == []
    for vehicle, stops in (("west", "c"), ("east", "xyz")):
        for stop in stops:
            day.say(vehicle, stop, "delivered")
        day.say(vehicle, "depot", "arrived")
    assert not day.state.ended
    day.say("west", "a", "delivered")
    assert (day.all(PlanUpdate)[-1].kind, day.all(PlanUpdate)[-1].orders_done) == ("finished", 5)
    day.say("west", "a", "failed", source="dispatcher", reason="wrong door")
    assert (day.order("a").status, day.order("a").reason) == ("failed", "wrong door")


@pytest.mark.parametrize("confirm", [False, True])
def test_with_nobody_home_an_order_is_tried_again_from_the_van_and_then_taken_back(start, confirm):
    day = start(confirm=confirm, on_failure="retry")
    day.say("west", "a", "arrived")
    day.say("west", "a", "failed", reason="nobody home")
    again_at = day.bench.now + 1800
    assert (day.order("a").status, day.order("a").vehicle_id) == ("open", "west")
    assert day.replan().kind == "applied" and day.stops("west")[-2:] == ["a", "depot"]
    stop = day.trip("west").stops[-2]
    assert (stop.attempt, stop.ready.timestamp(), day.stops("west").count("depot")) == (2, again_at, 1)
    day.say("west", "a", "failed", after_s=2000)
    assert (day.order("a").status, day.all(PlanUpdate)[-1].change) == ("failed", "order_failed")
    assert day.command("retry_order", order_id="a").change == "order_retried"
    day.replan()
    day.say("west", "a", "delivered")
    assert (day.order("a").status, day.order("a").attempt) == ("delivered", 3)


def test_by_default_only_a_report_with_a_time_asks_for_another_attempt(start):
    day = start()
    day.say("west", "a", "failed")
    day.say("west", "b", "failed", retry_after=day.bench.time(3000))
    assert [day.order(name).status for name in "ab"] == ["failed", "open"]
    assert day.command("cancel_order", order_id="a").change == "order_cancelled"
    day.wait(10)
    (job,) = day.jobs.values()
    assert job.problem["vehicles"][0]["collected"] == {"quantity": 1}  # a is still on the van


def test_an_order_reported_delivered_is_never_planned_again(start):
    day = start(FOR_WEST, on_failure="retry", vehicles=[LIKE_WEST])
    day.say("west", "a", "delivered")
    day.say("west", "a", "failed", source="dispatcher")
    assert day.order("a").status == "failed"
    day.command("breakdown", vehicle_id="west")
    day.replan()
    day.say("west", "b", "delivered", ago_s=250)  # sent from a dead spot
    assert day.stops("spare") == ["pickup-c", "c", "depot"] and day.order("b").vehicle_id == "west"
    day.say("west", "b", "failed", source="dispatcher")
    assert [stop.status for stop in view_plan(day.plan).vehicles[0].stops if stop.order_id == "b"] == [
        "failed"
    ]


def test_after_a_breakdown_orders_have_no_old_times_and_a_repaired_van_keeps_its_goods(start):
    day = start(FOR_WEST, vehicles=[LIKE_WEST])
    day.say("west", "a", "delivered")
    day.command("breakdown", vehicle_id="west")
    assert (day.order("b").status, day.order("b").eta) == ("unassigned", None)
    etas = [each for each in day.all(Etas) if each.vehicle_id == "west"][-1]
    assert [stop.status for stop in etas.stops] == ["visited"]
    day.replan()
    assert day.story("b")[:2] == ["planned west", "reassigned west"] and day.order("b").vehicle_id == "spare"
    assert day.command("restore_vehicle", vehicle_id="west").change == "vehicle_restored"
    day.replan()
    assert sorted(day.stops("west")) == ["b", "c", "depot"] and day.order("b").vehicle_id == "west"


def test_a_vehicle_can_be_added_when_all_others_have_broken_down(start):
    day = start()
    day.wait(300)
    for vehicle in ("west", "east"):
        day.command("breakdown", vehicle_id=vehicle)
    assert day.replan().detail == "no vehicle is left"
    assert day.command("add_vehicle", vehicle={"id": "hired", "capacity": 9}).change == "vehicle_added"
    assert day.replan().unassigned == [] and set(day.stops("hired")) >= set("abcxyz")
    day.say("hired", day.stops("hired")[0], "arrived")
    assert not day.state.stranded


def test_a_move_shows_its_price_first_and_then_sticks(start):
    day = start(vehicles=[SPARE])
    assert day.command("move_order", order_id="c", vehicle_id="spare", preview=True, command_id="ask") is None
    day.solve()
    offer = day.answer("ask")
    assert (offer.kind, day.order("c").vehicle_id) == ("proposed", "west")
    # West turns at b instead of c, and the spare goes out to c and back: the way to b, twice.
    to_b_m = sum(leg.distance_m for leg in day.bench.told[0].legs[:2])
    assert offer.price.distance_m == pytest.approx(2 * to_b_m, rel=0.01)
    assert day.command("accept", proposal=offer.sequence).kind == "applied"
    assert (day.stops("spare"), sorted(day.stops("west"))) == (["c", "depot"], ["a", "b", "depot"])
    assert day.story("c") == ["planned west", "reassigned west", "planned spare"]
    day.command("cancel_order", order_id="z")
    day.replan()
    assert day.order("c").vehicle_id == "spare"
    assert day.command("unpin_order", order_id="c").change == "order_unpinned"


def test_a_move_that_cannot_be_made_says_why_and_changes_nothing(start):
    day = start(vehicles=[SPARE], orders={"a": {"skills": ["west"]}})
    day.command("move_order", order_id="a", vehicle_id="spare", command_id="one")
    day.solve()
    assert day.answer("one").kind == "kept" and "spare cannot take order a" in day.answer("one").detail
    day.say("west", "a", "delivered")
    with pytest.raises(InputError, match="goods of order 'c' are on vehicle 'west'"):
        day.command("move_order", order_id="c", vehicle_id="spare")
    assert not day.state.pins
    day.command("move_order", order_id="c", vehicle_id="spare", from_depot=True, command_id="two")
    day.solve()
    assert (day.answer("two").kind, day.stops("spare")) == ("applied", ["c", "depot"])


def test_a_new_window_reaches_the_trip_at_once_and_cancels_the_stale_job(start):
    day = start()
    day.command("cancel_order", order_id="z")
    day.wait(10)
    (job,) = day.jobs
    answer = day.command("change_window", order_id="a", ready="10:00", due="11:00")
    assert answer.detail == "order a is to be served from 10:00 to 11:00"
    assert day.trip("west").stops[0].ready.timestamp() == EIGHT + 7200
    assert (day.all(Job)[-1].job_id, day.all(Job)[-1].cancelled) == (job, True)
    with pytest.raises(InputError, match="closes before it opens"):
        day.command("change_window", order_id="a", ready="10:00", due="09:00")


def test_a_repeated_command_does_nothing_and_one_without_effect_says_so(start):
    day = start()
    day.command("breakdown", vehicle_id="west", command_id="down")
    assert day.command("breakdown", vehicle_id="west").change == "nothing"
    day.command("restore_vehicle", vehicle_id="west")
    day.command("breakdown", vehicle_id="west", command_id="down")
    assert not day.state.runs["west"].broken


def test_a_break_that_will_be_late_still_gives_a_plan(start):
    lunch = {"id": "lunch", "ready": "09:30", "due": "09:35", "duration_s": 1800}
    slow = {name: {"service_s": 2400, "due": "14:00", "vehicle": "spare"} for name in "abc"}
    day = start(slow, vehicles=[SPARE | {"breaks": [lunch], "latest_start": "08:00"}])
    assert "break-lunch" in day.stops("spare")
    day.wait(2400)
    day.command("breakdown", vehicle_id="east")
    assert day.replan().kind == "applied" and "break-lunch" in day.stops("spare")


def test_a_stop_that_stays_cut_off_is_taken_back_and_the_others_are_served(start, street):
    day = start()
    day.bench.event("works", "closure", "cb", both=True)
    day.wait(0)
    assert [leg.stop_id for leg in day.bench.told[-3].legs] == ["a", "b", "depot"]
    for stop in ("a", "b"):
        day.say("west", stop, "delivered")
    day.say("west", "depot", "arrived")
    assert (day.order("c").status, day.order("c").reason) == ("failed", "The road was closed")


def test_with_confirm_an_arrival_that_the_driver_does_not_bear_out_is_taken_back(start):
    day = start(confirm=True)
    day.bench.drive("Da", step_s=10, vehicle="west")
    day.bench.stand("a", 60, vehicle="west")
    day.bench.drive("ab", step_s=10, vehicle="west")
    day.wait(0)
    assert day.order("a").arrived_at and not day.order("a").eta
    day.bench.stand("b", 15, vehicle="west")
    day.say("west", "b", "delivered", after_s=1)
    assert day.story("b") == ["planned west", "arrived west", "delivered west"]
    assert day.order("a").eta and not day.order("a").arrived_at and not day.state.awaiting


def test_a_new_plan_keeps_the_working_rules_and_counts_the_work_done(
    start, street, dispatch_command, plan_for
):
    command = dispatch_command(RELAXED | {"b": {"due": "12:00", "max_on_board_s": 5000, "setup_s": 30}})
    rules = {"rest": {"after_work_s": 3600, "duration_s": 600}, "balance": "stops", "margin_s": 90}
    command.problem = command.problem.parse(dict(command.problem) | rules)
    day = RunningDay(street, command, plan_for)
    day.say("west", "a", "delivered", after_s=500)
    day.command("cancel_order", order_id="z")
    day.wait(10)
    (problem,) = (job.problem for job in day.jobs.values())
    assert (problem["rest"], problem["balance"], problem["margin_s"]) == (rules["rest"], {"by": "stops"}, 90)
    done, to_a_s = problem["vehicles"][0]["done"], day.bench.told[0].legs[0].duration_s
    assert (done["stops"], done["work_since_rest_s"]) == (1, pytest.approx(to_a_s + 240 + 15, abs=1))
    chilled = next(order for order in problem["orders"] if order["id"] == "b")
    assert (chilled["max_on_board_s"], chilled["loaded_at"], chilled["setup_s"]) == (5000, EIGHT, 30)
