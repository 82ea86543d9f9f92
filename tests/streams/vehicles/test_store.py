"""A fleet's state through real Redis and Kafka, with the faults placed by hand."""

import json

import pytest

from schemas.errors import FleetwireError
from schemas.topics import Topic
from streams.bus.follower import read_topics
from streams.bus.retrying import Rejoin
from streams.vehicles.checkpoints import VehicleCheckpoints
from streams.vehicles.committing import Committer
from streams.vehicles.handover import Effects, Handover
from streams.vehicles.reader import VehicleReader
from streams.vehicles.store import VehicleStore


class Process:
    """What an agent does with its partitions, step by step."""

    def __init__(self, bus, bench, partition_count=2):
        self.bench, self.count = bench, partition_count
        self.store = VehicleStore(bus.redis, bus.settings.key(""), partition_count)
        self.handover, self.checkpoints = Handover(bench.fleet, self.store), VehicleCheckpoints(bus)
        bench.settle = self.work

    def work(self):
        while self.bench.fleet.agenda:
            self.bench.fleet.work(100)

    async def take_over(self):
        self.committer = Committer(self.store, self.checkpoints, await self.checkpoints.ensure_complete())
        await self.store.regroup()
        await self.store.claim(range(self.count))
        await self.committer.publish_leftovers()
        async for vehicles in self.store.vehicles():
            self.handover.restore(vehicles)
        return self

    async def commit(self, effects=None):
        self.work()
        self.committer.waiting.append(effects or self.handover.effects() or Effects())
        await self.committer.flush()


@pytest.fixture
def process(bus, fleet_on, ladder):
    return lambda **options: Process(bus, fleet_on(ladder), **options).take_over()


async def published(bus, topic=Topic.REROUTES):
    batches = [batch async for batch in read_topics(bus, [topic])]
    return [json.loads(record.value) for batch in batches for each in batch for record in each.records]


async def test_a_process_that_lost_its_partition_cannot_write(bus, process):
    old = await process()
    old.bench.trip("A", "E")
    await old.commit()
    await old.committer.close()
    new = await process()
    old.bench.event("x", "closure", "BC")
    with pytest.raises(Rejoin):
        await old.commit()
    new.bench.event("y", "closure", "DE")
    await new.commit()
    assert [(each["revision"], each["event_ids"]) for each in await published(bus)] == [(1, []), (2, ["y"])]


async def test_a_write_whose_answer_was_lost_can_be_repeated(bus, process, monkeypatch):
    owner, failures = await process(), [ConnectionError()]
    script = owner.store._script

    async def lose_one_answer(**arguments):
        answer = await script(**arguments)
        if failures:
            raise failures.pop()
        return answer

    monkeypatch.setattr(owner.store, "_script", lose_one_answer)
    owner.bench.trip("A", "E")
    await owner.commit()
    owner.bench.event("x", "closure", "BC")
    await owner.commit()
    assert not failures and [route["revision"] for route in await published(bus)] == [1, 2]


async def test_losing_a_partition_leaves_redis_alone(bus, process):
    old = await process()
    old.bench.trip("A", "E")
    await old.commit()
    await process()
    with pytest.raises(Rejoin):
        await old.commit()
    assert await bus.redis.hexists(old.store.keys.records, "van")


async def test_what_was_stored_and_not_published_is_published_by_the_next_owner(bus, process):
    old = await process()
    old.bench.trip("A", "E")
    await old.store.write(old.handover.effects().write)
    assert not await published(bus)
    new = await process()
    new.bench.trip("A", "E")
    await new.commit()
    assert [route["revision"] for route in await published(bus)] == [1]
    assert (await published(bus, Topic.VEHICLE_STATE))[-1]["journey"]["trip"]["trip_id"] == "t1"
    assert not await new.store.unpublished()


async def test_a_route_that_was_replaced_within_one_write_is_published_too(bus, process):
    old = await process()
    old.bench.trip("A", "E")
    old.bench.event("x", "closure", "BC")
    await old.store.write(old.handover.effects().write)
    await process()
    assert [(each["revision"], each["event_ids"]) for each in await published(bus)] == [(1, []), (2, ["x"])]


async def test_a_late_publisher_puts_the_newest_route_last_again(bus, process):
    old = await process()
    old.bench.trip("A", "E")
    effects = old.handover.effects()
    publish, paused = bus.publish, []

    async def pause_once(records):
        if not paused:
            paused.append(True)
            new = await process()
            new.bench.event("x", "closure", "BC")
            await new.commit()
        await publish(records)

    bus.publish = pause_once
    await old.commit(effects)
    with pytest.raises(Rejoin):
        await old.commit()
    assert [route["revision"] for route in await published(bus)] == [1, 2, 1, 2]


async def test_a_takeover_keeps_progress_and_says_nothing_new(bus, process):
    old = await process()
    old.bench.trip("A", {"at": "B", "service_s": 5}, {"at": "E", "due": old.bench.time(20)})
    for path, until in (("AB", 1.0), ("BCD", 0.5)):
        old.bench.settle = lambda: []
        old.bench.drive(path, until=until)
        await old.commit()
    new = await process()
    new.bench.now = old.bench.now
    new.bench.fleet.observe([old.bench.fix("A", time=old.bench.time(-1))])
    new.work()
    assert not new.bench.fleet.drain().messages
    (was,), (now,) = old.bench.fleet.journeys.values(), new.bench.fleet.journeys.values()
    old.bench.fleet.tracker.update(0, was, old.bench.now)
    assert now.places[0] == pytest.approx(was.places[0]) and now.visits == was.visits
    assert now.driven_cost == pytest.approx(was.driven_cost, rel=0.01)


async def test_vehicles_follow_when_partitions_are_added(process):
    old = await process(partition_count=1)
    for number in range(8):
        old.bench.trip("A", "E", vehicle=f"van-{number}")
    await old.commit()
    assert len((await process(partition_count=5)).bench.fleet.journeys) == 8
    with pytest.raises(Rejoin):
        await old.commit()


async def test_idle_vehicles_leave_redis_but_keep_their_revision(bus, process):
    owner, reader = await process(), VehicleReader(bus.redis, bus.settings.key(""))
    bench = owner.bench
    bench.trip("A", "B", vehicle="done")
    bench.trip("A", "E", vehicle="busy")
    bench.report(bench.fix("B", "done"), bench.fix("A", "busy"), bench.fix("G", "tracker-only"))
    await owner.commit()
    fleet = await reader.fleet()
    assert dict(zip(fleet.vehicle_ids, fleet.statuses, strict=True)) == {
        "done": "completed",
        "busy": "ok",
        "tracker-only": None,
    }
    bench.now += 86_401
    await owner.commit(owner.handover.retire_idle())
    assert (await reader.fleet()).vehicle_ids == ["busy"]
    new = await process()
    assert {each.vehicle_id: each.revision for each in new.bench.fleet.vehicles.values()} == {
        "done": 2,
        "busy": 1,
    }


async def test_a_newer_layout_is_refused(bus, process):
    await bus.redis.hset((await process()).store.keys.meta, "layout", 2)
    with pytest.raises(FleetwireError, match="newer Fleetwire"):
        await process()
