"""Whatever drivers and dispatchers do, in any order: every job is valid, and no order is in two places."""

import os
import random
from collections import Counter

import pytest

from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.messages.stops import StopEvent
from schemas.messages.trips import Trip
from schemas.problems.vrp_resolver import resolve
from streams.plans.remainder import Remainder
from streams.plans.view import view_plan
from tests.fixtures.dispatching import EIGHT
from tests.streams.plans.running_day import RunningDay

SEEDS = int(os.environ.get("FLEETWIRE_TEST_SEEDS", "12"))
PLACES = "WcbaxyzE"


def clock(chance, first_h, last_h):
    return "{:02}:{:02}".format(*divmod(chance.randrange(60 * first_h, 60 * last_h), 60))


def some(chance, **fields):
    return {name: value for name, value in fields.items() if chance.random() < 0.35}


def an_order(chance, street, name):
    hours = [
        {},
        {"ready": clock(chance, 8, 10), "due": clock(chance, 10, 12)},
        {"windows": [["08:00", "09:00"], ["11:00", "12:00"]]},
    ]
    goods = [
        {},
        {"quantity": {"kg": 2}} | some(chance, max_on_board_s=5400, release="08:40", collect={"kg": 1}),
        {"collect": {"kg": 1}},
        {"quantity": {"kg": 1}, "pickup": street.point(chance.choice(PLACES))},
    ]
    extras = some(chance, setup_s=60, service_s_by_type={"small": 100}, skip_cost=5000, priority=100)
    fields = {"id": name, "service_s": chance.choice([0, 240, 1500])} | street.point(chance.choice(PLACES))
    return fields | chance.choice(hours) | chance.choice(goods) | extras


def a_vehicle(chance, name):
    hours = [
        {"ready": "09:00", "due": "09:10"},
        {"windows": [["08:30", "08:40"], ["10:30", "10:35"]]},
        {"ready": "11:00", "due": "11:05"},
    ]
    breaks = [chance.choice(hours) | {"duration_s": 900} | some(chance, max_load={"kg": 6}, required=True)]
    limits = some(
        chance,
        due="12:00",
        max_duration_s=12_000,
        max_stops=6,
        max_driving_s=7000,
        max_trips=2,
        latest_start="08:30",
    )
    return (
        {"id": name, "capacity": {"kg": 8}, "breaks": breaks}
        | limits
        | some(chance, open_end=True, type="small")
    )


def a_dispatch(chance, street, plan_for):
    rest = {"after_driving_s": 2400, "after_work_s": 7200, "duration_s": 600}
    problem = {
        "date": "2026-03-03",
        "depart_at": "08:00",
        "depot": street.point("D") | some(chance, due="13:00", reload_s=300),
        "vehicles": [a_vehicle(chance, f"v{n}") for n in range(3)],
        "orders": [an_order(chance, street, f"o{n}") for n in range(9)],
    } | some(chance, rest=rest, balance="stops", margin_s=120)
    routes = plan_for(problem, Weights(street.network), iterations=20).routes
    policy = some(chance, confirm=True, on_failure="retry", mode="propose", retry_after_s=300)
    return PlanCommand.parse(
        {"plan_id": "p", "kind": "dispatch", "problem": problem, "routes": routes, "policy": policy}
    )


def drive(chance, day, street):
    """A driver reports the next stop, or any that the vehicle ever had."""
    trip = chance.choice(
        [trip for trip in day.all(Trip)[-chance.choice([3, 30]) :] if trip.stops] or day.all(Trip)[:1]
    )
    ahead = day.state.runs[trip.vehicle_id].ahead if trip.vehicle_id in day.state.runs else []
    stop_id = (
        ahead[0].stop_id
        if ahead and chance.random() < 0.7
        else chance.choice([stop.id for stop in trip.stops if stop.order_id] or [None])
    )
    outcome = chance.choice(
        ["arrived", "arrived", "delivered", "delivered", "delivered", "failed", "skipped"]
    )
    more = some(chance, retry_after=day.bench.time(900), ago_s=700) | (
        {"source": "dispatcher"} if chance.random() < 0.1 else {}
    )
    if stop_id:
        day.say(trip.vehicle_id, stop_id, outcome, chance.choice([5, 200, 600]), **more)


def amend(chance, day, street):
    order, vehicle = (
        chance.choice(sorted(day.plan.orders)),
        chance.choice(sorted(day.plan.scenario.vehicle_index)),
    )
    commands = {
        "add_order": {"order": an_order(chance, street, f"n{len(day.sent)}")},
        "cancel_order": {"order_id": order},
        "retry_order": {"order_id": order},
        "change_window": {"order_id": order}
        | some(chance, ready=clock(chance, 8, 13), due=clock(chance, 8, 13)),
        "move_order": {"order_id": order, "vehicle_id": vehicle}
        | some(chance, preview=True, from_depot=True),
        "pin_order": {"order_id": order},
        "breakdown": {"vehicle_id": vehicle},
        "restore_vehicle": {"vehicle_id": vehicle},
        "add_vehicle": {"vehicle": a_vehicle(chance, f"n{len(day.sent)}")},
        "accept": {
            "proposal": max((u.sequence for u in day.all(PlanUpdate) if u.kind == "proposed"), default=0)
        },
    }
    kind = chance.choice([*commands, "move_order", "accept"])
    day.plan.mark_departing_loaded()
    before = day.state.model_dump()
    try:
        assert day.command(kind, **commands[kind]) or day.state.moves
    except InputError as error:
        assert day.state.model_dump() == before, error


def check(day):
    state = day.state
    states = Counter([*state.open_orders, *state.done, *state.failed, *state.cancelled])
    on_trips = Counter(
        [call.id for run in state.runs.values() for call in run.ahead if call.kind == "delivery"]
        + list(state.awaiting)
    )
    assert (
        max(states.values()) == 1
        and max(on_trips.values(), default=1) == 1
        and on_trips.keys() <= state.open_orders
    )
    to_drive = [
        stop.order_id
        for journey in day.bench.fleet.journeys.values()
        for stop in map(journey.trip.stops.__getitem__, journey.remaining)
        if stop.kind == "delivery"
    ]
    assert sorted(to_drive) == sorted(on_trips.keys() - state.awaiting.keys())
    last = {
        (event.order_id, event.vehicle_id, event.attempt): event.kind
        for event in day.all(StopEvent)
        if event.stop_kind == "delivery" and event.kind in ("delivered", "failed", "skipped")
    }
    assert state.done <= {order for (order, _, _), kind in last.items() if kind == "delivered"}
    assert not [update.detail for update in day.all(PlanUpdate) if update.kind == "failed" and update.job_id]
    view_plan(day.plan)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_state_of_a_day_gives_an_invalid_problem_or_an_order_in_two_places(seed, street, plan_for, caplog):
    chance = random.Random(seed)
    day = RunningDay(street, a_dispatch(chance, street, plan_for), plan_for)
    for _ in range(40):
        if day.state.ended:
            break
        act = chance.choices([drive, amend, "wait", "solve", "road"], [6, 4, 2, 3, 1])[0]
        if act == "wait":
            day.wait(chance.choice([11, 300, 1800]))
        elif act == "solve":
            day.wait(10)
            day.solve(iterations=20)
        elif act == "road":
            day.bench.event(
                "works", chance.choice(["closure", "cleared"]), chance.choice(["cb", "Wc"]), both=True
            )
            day.wait(0)
        else:
            act(chance, day, street)
        check(day)
        for now in (day.bench.now, day.bench.now + 3600, EIGHT + 86_400):
            if problem := Remainder(day.state, day.plan.problem, day.plan.scenario, {}, now).problem:
                resolve(problem, now)
    assert not [record for record in caplog.records if record.exc_info]
