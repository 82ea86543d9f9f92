"""Faults that are particular to one kind of state."""

import json
from base64 import b64decode

import pytest

from graphstore.live.store import WipedError
from schemas.base import to_time
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.messages.road_events import RoadEvent
from schemas.messages.trips import Trip
from schemas.topics import Topic
from streams.bus.clients import BusError
from streams.bus.follower import Follower, read_records
from streams.bus.records import Outgoing, records_of
from streams.jobs.queue import JobQueue
from streams.plans.history import read_updates
from streams.plans.state import PlanState
from streams.vehicles.handover import Handover
from streams.vehicles.store import VehicleStore
from tests.fixtures.dispatching import EIGHT
from tests.fixtures.state import batch_of, wipe
from tests.streams.state import subjects
from tests.streams.state.subjects import Jobs, Plans, Roads, Vehicles

YEAR_S = 365 * 86_400


async def values(bus, topic, key=None):
    return [each.value async for each in read_records(bus, [topic]) if key in (None, each.key)]


async def rebuilt(plans, name):
    await wipe(plans.store.bus)
    await plans.store.ensure_complete()
    return PlanState.model_validate_json((await plans.store.load(name)).state)


async def test_a_visit_survives_a_wipe(start, shared_bus, etas_for):
    plans = start(Plans)
    await plans.add("visited")
    trips = [Trip.decode(value) for value in await values(shared_bus, Topic.TRIPS, b"west")]
    await plans.agent.handle(batch_of(Topic.ETAS, etas_for(trips[-1], EIGHT, visited=1)))
    assert (await rebuilt(plans, "visited")).done == {"a"}


async def test_a_plan_id_that_is_used_again_keeps_the_live_plan(start, shared_bus):
    plans = start(Plans)
    await plans.add("monday")
    await plans.agent.handle(batch_of(Topic.PLANS, PlanCommand(plan_id="monday", kind="close")))
    await shared_bus.redis.delete(shared_bus.settings.key("plan:monday"))  # a week passes
    await plans.add("monday")
    state = await rebuilt(plans, "monday")
    assert not state.ended and state.open_orders == set("abcxyz")


@pytest.mark.parametrize("subject", [Roads, Vehicles])
async def test_a_time_in_the_future_is_refused_and_locks_nothing(start, shared_bus, subject):
    process, name = start(subject), f"early-{subject.__name__}"
    await process.add(name, after_s=YEAR_S)
    assert not await process.has(name)
    letter = (await values(shared_bus, Topic.DEAD_LETTERS))[-1]
    assert b"time: 2027-03-03T08:00:00+00:00 is in the future" in letter and name.encode() in b64decode(
        json.loads(letter)["value_base64"]
    )
    await process.add(name, after_s=30)
    assert await process.has(name)


async def test_a_stored_closure_from_the_future_can_be_cleared(start, street):
    roads = start(Roads)
    await roads.store.ensure_complete()
    fields = {"event_id": "stuck", "kind": "closure", "location": {"nodes": street.ids("cb")}}
    await roads.store.live.put_events([(RoadEvent(**fields, time=to_time(EIGHT + YEAR_S)), 0)], EIGHT)
    assert await roads.has("stuck")
    await roads.add("stuck", kind="cleared")
    assert not await roads.has("stuck")


async def test_a_vehicle_with_a_stored_trip_from_the_future_takes_the_next(start, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(subjects, "clock", lambda: EIGHT + YEAR_S)
        await start(Vehicles).add("locked", after_s=YEAR_S)
    await (vehicles := start(Vehicles)).add("locked", trip_id="next")
    assert await vehicles.has("locked", trip_id="next")


async def test_ids_that_never_send_a_position_are_forgotten(shared_bus, fleet_on, ladder):
    bench = fleet_on(ladder)
    handover = Handover(bench.fleet, VehicleStore(shared_bus.redis, "unused:", 2))
    bench.fleet.observe([bench.fix("A", "lost", lat=0, lon=0), bench.fix("A", "sound")])
    handover.effects()
    handover.retire_idle()
    assert list(bench.fleet.slots) == ["sound"]


async def test_a_plans_updates_are_read_from_kafka_once(shared_bus, monkeypatch):
    async def tell(plan_id, *sequences):
        updates = (
            PlanUpdate(plan_id=plan_id, sequence=n, time=to_time(EIGHT), kind="kept") for n in sequences
        )
        await shared_bus.publish(Outgoing(Topic.PLAN_UPDATES, plan_id, each.encode()) for each in updates)

    async def sequences():
        return [update.sequence for update in await read_updates(shared_bus, "asked")]

    async def counting(follower, timeout_s):
        batch = await poll(follower, timeout_s)
        read.extend(records_of(batch))
        return batch

    await tell("asked", 1, 2, 1)
    await tell("other", *range(50))
    assert await sequences() == [1, 2]
    poll, read = Follower.poll, []
    monkeypatch.setattr(Follower, "poll", counting)
    await tell("asked", 10)
    assert await sequences() == await sequences() == [1, 2, 10] and len(read) == 1
    await wipe(shared_bus)
    assert await sequences() == [1, 2, 10]


@pytest.mark.parametrize("stalls_at", [Topic.JOB_STATE, Topic.RESULTS])
async def test_a_job_has_one_outcome_if_redis_is_wiped_while_its_worker_cannot_publish(
    start, shared_bus, monkeypatch, stalls_at
):
    first, second, publish, name = start(Jobs), start(Jobs), shared_bus.publish, f"twice-{stalls_at}"

    async def stall(records):
        records = list(records)
        if records and records[0].topic == stalls_at:
            monkeypatch.undo()
            await wipe(shared_bus)
            await second.add(name)
        await publish(records)

    monkeypatch.setattr(shared_bus, "publish", stall)
    try:
        await first.add(name)
    except WipedError:
        await first.add(name)
    outcomes = await values(shared_bus, Topic.RESULTS, name.encode())
    assert len(outcomes) == 2 and len(set(outcomes)) == 1


async def test_an_outcome_with_only_a_checkpoint_is_published_after_a_wipe(start, shared_bus, monkeypatch):
    jobs, publish = start(Jobs), shared_bus.publish
    await publish([Outgoing(Topic.QUICK_JOBS, "half", b'{"job_id":"half","kind":"route","problem":{}}')])

    async def all_but_results(records):
        records = list(records)
        if records and records[0].topic == Topic.RESULTS:
            raise BusError
        await publish(records)

    with monkeypatch.context() as patch, pytest.raises(BusError):
        patch.setattr(shared_bus, "publish", all_but_results)
        await jobs.add("half")
    await wipe(shared_bus)
    await jobs.store.ensure_complete()
    claim = await JobQueue(jobs.store, "quick").claim()
    assert claim.request is None
    await jobs.store.send(claim.key)
    [outcome] = await values(shared_bus, Topic.RESULTS, b"half")
    assert set(await values(shared_bus, Topic.JOB_STATE, b"half")) == {outcome}


async def test_large_events_together_are_bounded_and_a_small_one_always_passes(
    start, shared_bus, street, monkeypatch
):
    monkeypatch.setattr("streams.roads.agent.MAX_EVENT_EDGES", 0)
    monkeypatch.setattr("streams.roads.agent._SMALL_EVENT_EDGES", 2)
    roads, (lat, lon) = start(Roads), street["D"]
    ring = [[lon + east, lat + north] for east, north in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]
    location = {"geometry": {"type": "Polygon", "coordinates": [ring]}}
    areas = [
        RoadEvent(event_id=f"area-{n}", time=to_time(EIGHT), kind="closure", location=location)
        for n in range(7)
    ]
    await roads.agent.handle(batch_of(Topic.ROAD_EVENTS, *areas[:6], areas[0]))
    assert [await roads.has(f"area-{n}") for n in range(6)] == [True] * 5 + [False]
    assert b"all events together may cover" in (await values(shared_bus, Topic.DEAD_LETTERS))[-1]
    await roads.add("street")
    for name in "area-0", "area-1":
        await roads.add(name, after_s=1, kind="cleared")
    await roads.agent.handle(batch_of(Topic.ROAD_EVENTS, areas[6]))
    assert await roads.has("street") and await roads.has("area-6")
