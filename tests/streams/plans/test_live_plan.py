import datetime as dt

import pytest

from graphstore.locating.events import locate
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.messages.jobs import Job, Result
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.messages.road_events import RoadEvent
from schemas.messages.trips import Trip
from streams.plans.live_plan import IDLE_LIMIT_S, LivePlan
from streams.plans.state import PlanState
from tests.fixtures.dispatching import EIGHT

SPARE = {"id": "spare", "capacity": 3}


@pytest.fixture
def start(street, dispatch_command, etas_for, plan_for):
    class Day:
        """The plan passes through its stored form at every step."""

        def __init__(self, **options):
            self.now, self.sent, self.weights = EIGHT, [], Weights(street.network)
            self.plan = LivePlan.dispatch(dispatch_command(**options), lambda: self.now, dt.UTC)
            self.wait(0)

        def wait(self, seconds):
            self.now += seconds
            self.plan.tick()
            self.sent += [type(message).decode(message.encode()) for message in self.plan.outbox]
            stored = self.plan.state.model_dump_json(exclude_defaults=True)
            self.plan = LivePlan(PlanState.model_validate_json(stored), lambda: self.now, dt.UTC)

        def take(self, message):
            self.plan.take(message)
            self.wait(0)

        def command(self, kind, **fields):
            self.take(PlanCommand.parse({"plan_id": "p", "kind": kind, **fields}))

        def report(self, vehicle, **progress):
            self.take(etas_for(self.trip(vehicle), self.now, **progress))

        def all(self, kind):
            return [message for message in self.sent if isinstance(message, kind)]

        def trip(self, vehicle):
            return [trip for trip in self.all(Trip) if trip.vehicle_id == vehicle][-1]

        def stops(self, vehicle):
            return [stop.id for stop in self.trip(vehicle).stops]

        def solve(self):
            self.wait(10)
            job = self.all(Job)[-1]
            plan = plan_for(job.problem, self.weights, iterations=2000, now=self.now)
            return Result(job_id=job.job_id, status="succeeded", result=plan.model_dump(mode="json"))

        def replan(self):
            self.take(self.solve())
            return self.all(PlanUpdate)[-1]

    return Day


def test_each_route_becomes_a_trip(start):
    day = start()
    trip = day.trip("west")
    assert (trip.plan_id, day.stops("west"), day.stops("east")) == ("p", [*"abc", "depot"], [*"xyz", "depot"])
    assert (trip.stops[0].due.timestamp(), trip.stops[0].service_s) == (EIGHT + 600, 240)


def test_a_burst_causes_one_job_and_repeats_cause_none(start, street):
    day = start()
    order = street.point("b") | {"id": "new"}
    for _ in range(2):
        day.command("add_order", order=order)
        day.command("cancel_order", order_id="z")
        day.report("west", late={"b": 500, "c": 500})
        day.wait(4)
    assert not day.all(Job)
    day.wait(4)
    day.command("add_order", order=order)
    day.report("west", late={"b": 520, "c": 520})
    day.wait(100)
    assert len(day.all(Job)) == 1 and day.plan.state.plan_again_at is None
    assert day.all(PlanUpdate)[-1].causes == ["order_added", "order_cancelled", "late"]


def test_an_added_order_is_fetched_and_no_loaded_parcel_changes_vans(start, street):
    day = start()
    day.wait(200)
    day.report("west", visited=1)
    east = day.trip("east")
    day.command("add_order", order=street.point("a") | {"id": "new", "quantity": 1, "skills": ["west"]})
    assert day.replan().kind == "applied"
    assert day.stops("west") == ["b", "c", "depot", "new", "depot"]
    assert day.trip("west").depart_at.timestamp() == EIGHT + 200 + 240  # it finishes at a first
    assert day.trip("east") == east


def test_the_goods_of_a_broken_van_are_collected_from_it(start, street):
    day = start(vehicles=[SPARE])
    day.report("west", visited=1)
    day.command("breakdown", vehicle_id="west", position=street.point("a"))
    assert day.trip("west").cancelled
    assert day.replan().unassigned == []
    transfer, *rest = day.trip("spare").stops
    assert (transfer.kind, transfer.service_s, sorted(transfer.details["orders"].split(", "))) == (
        "transfer",
        120 + 2 * 45,
        ["b", "c"],
    )
    assert sorted(stop.id for stop in rest) == ["b", "c", "depot"]
    assert day.trip("spare").stops[0].lon == street["a"][1]


def test_a_cancelled_order_leaves_its_trip_at_once_but_a_delivered_one_cannot(start):
    day = start()
    day.report("west", visited=1)
    day.command("cancel_order", order_id="b")
    assert day.stops("west") == ["c", "depot"]
    with pytest.raises(InputError, match="no open order 'a'"):
        day.command("cancel_order", order_id="a")


def delayed(start, **options):
    """West is held up so long that c is on time only if it comes first."""
    day = start(orders={"a": {"due": "09:30"}, "b": {"due": "09:30"}, "c": {"due": "08:30"}}, **options)
    day.wait(1000)
    day.report("east", visited=3)
    day.report("west", late={"c": 200})
    return day


def test_a_late_stop_is_moved_forward(start):
    day = delayed(start)
    update = day.replan()
    assert (update.kind, update.late_stops_before, update.late_stops_after) == ("applied", 1, 0)
    assert [change.vehicle_id for change in update.changes] == ["west"] and day.stops("west")[0] == "c"


def test_a_proposal_waits_to_be_accepted(start):
    day = delayed(start, mode="propose")
    proposal = day.replan()
    assert (proposal.kind, day.stops("west")[0]) == ("proposed", "a")
    for _ in range(2):
        day.command("accept", proposal=proposal.sequence)
    assert day.stops("west")[:3] == proposal.changes[0].after
    assert [update.kind for update in day.all(PlanUpdate)].count("applied") == 1


@pytest.mark.parametrize(
    "meanwhile",
    [
        lambda day: day.report("west", visited=1, late={"c": 200}),
        lambda day: day.command("breakdown", vehicle_id="west"),
        lambda day: day.wait(1000),
    ],
)
def test_a_stale_result_is_not_applied_and_is_asked_for_again(start, meanwhile):
    day = delayed(start)
    result = day.solve()
    meanwhile(day)
    trips = day.all(Trip)
    day.take(result)
    day.wait(10)
    assert day.all(Trip) == trips and [job.cancelled for job in day.all(Job)].count(False) == 2
    assert "stale" in [update.kind for update in day.all(PlanUpdate)]


def test_goods_for_a_stop_that_is_cut_off_stay_on_the_trip(start, street):
    day = start(orders={name: {"due": "12:00"} for name in "abc"})
    closure = {"event_id": "e", "time": "2026-03-03T07:00:00Z", "kind": "closure"}
    event = RoadEvent.parse(closure | {"location": {"way_id": street.way_ids["cb"]}})
    day.weights.apply(locate(street.network, event), 1)
    day.report("west", late={"c": None})
    assert "c" in [entry.order for entry in day.replan().unassigned]
    assert sorted(day.stops("west")) == [*"abc", "depot"]


def test_a_delivery_made_as_its_trip_was_replaced_is_not_made_again(start, etas_for):
    day = delayed(start)
    old = day.trip("west")
    day.replan()
    day.take(etas_for(old, day.now, visited=1))
    assert day.stops("west") == ["c", "b", "depot"]


def test_a_failed_job_is_tried_again_later(start):
    day = delayed(start)
    day.wait(10)
    day.take(Result(job_id=day.all(Job)[0].job_id, status="failed", error="no worker"))
    assert day.all(PlanUpdate)[-1].detail == "no worker"
    day.wait(600)
    assert len(day.all(Job)) == 2


def test_a_plan_ends_when_its_trips_do_or_when_it_falls_silent(start):
    done, silent = start(), start()
    for vehicle in ("west", "east"):
        done.report(vehicle, visited=4)
    silent.wait(IDLE_LIMIT_S + 1)
    assert (done.sent[-1].kind, done.sent[-1].orders_done) == ("finished", 6)
    assert silent.all(PlanUpdate)[-1].kind == "closed" and silent.trip("east").cancelled
