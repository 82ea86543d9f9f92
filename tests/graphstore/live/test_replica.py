import random

import numpy as np
import pytest

from graphstore.importers.city import generate_city
from graphstore.live.layout import LiveKeys, pack_speeds
from graphstore.live.replica import Replica
from graphstore.live.store import REMEMBER_CLEARED_S, LiveStore, WipedError
from graphstore.traffic.changes import LearnedSpeeds, ObservedSpeeds
from schemas.base import to_time
from schemas.errors import FleetwireError
from schemas.messages.road_events import RoadEvent
from schemas.messages.road_state import RoadState
from streams.bus.clients import connect_redis, connect_redis_blocking

NOW = 1_800_000_000.0
DRAWING = """
A--B--C
|  |  |
D--E--F
"""
WAYS = ["ABC", "DEF", "AD", "BE", "CF"]


@pytest.fixture(scope="module")
def town(ascii_map):
    return ascii_map(DRAWING, WAYS)


class Live:
    def __init__(self, settings, redis):
        self.settings, self.redis, self.prefix = settings, redis, settings.key("")
        self.store = LiveStore(redis, self.prefix, log_length=1)

    def replica(self, network):
        replica = Replica(network, connect_redis_blocking(self.settings), self.prefix)
        replica.catch_up()
        return replica

    async def put(self, *events, now=NOW):
        return await self.store.put_events([(event, now) for event in events], now)

    async def build(self, states=()):
        for command in self.store.commands_to_build(states, NOW):
            await self.redis.execute_command(*command)

    async def wipe(self):
        await self.redis.delete(*LiveKeys(self.prefix).all())


@pytest.fixture
async def live(server_settings):
    async with connect_redis(server_settings) as redis:
        live = Live(server_settings, redis)
        await live.build()
        yield live


def event(name, kind="closure", road="BE", at=0, **more):
    location = {"nodes": [ord(letter) for letter in road]}
    return RoadEvent(event_id=name, time=to_time(NOW + at), kind=kind, location=location, **more)


def closed(replica, town, road="BE"):
    return replica.weights.closed(np.array([town.edge(road)], np.uint32), NOW)[0]


def all_seconds(replica):
    edges = np.arange(replica.weights.network.edge_count, dtype=np.uint32)
    return replica.weights.seconds(edges, NOW).tolist(), replica.weights.closed(edges, NOW).tolist()


async def test_a_second_event_does_not_erase_the_first_nor_does_clearing_it(live, town):
    replica = live.replica(town.network)
    await live.put(event("a"), event("b"))
    replica.catch_up()
    assert closed(replica, town) and not closed(replica, town, "EB")
    await live.put(event("b", "cleared", at=1))
    (applied,) = replica.catch_up()
    assert applied.replaced.event_id == "b" and closed(replica, town)
    await live.put(event("a", "cleared", at=1))
    replica.catch_up()
    assert not closed(replica, town)


async def test_event_time_decides_whatever_the_order(live, town):
    assert await live.put(event("a", "cleared", at=5), event("a")) == ["applied", "ignored"]
    assert await live.put(event("b"), event("b", "cleared"), event("b")) == ["applied", "applied", "ignored"]
    assert await live.put(event("c", road="AB"), event("c", road="AB")) == ["applied", "ignored"]
    assert await live.put(event("c")) == ["conflict"]
    replica = live.replica(town.network)
    assert not closed(replica, town) and list(replica.events) == ["c"]


async def test_followers_agree_with_a_fresh_load_also_behind_a_trimmed_log(live, town):
    eager, lazy, chance = live.replica(town.network), live.replica(town.network), random.Random(1)
    await live.put(event("gone", road="AD"))
    lazy.catch_up()
    await live.put(event("gone", "cleared"))
    for step in range(300):
        kind, road = chance.choice(["closure", "slowdown", "cleared"]), chance.choice(["AB", "BE", "EF"])
        await live.put(event(str(chance.randrange(6)), kind, road, at=step))
        eager.catch_up()
    assert await live.redis.xlen(LiveKeys(live.prefix).log) < 300
    lazy.catch_up()
    fresh = live.replica(town.network)
    assert eager.weights.version == lazy.weights.version == fresh.weights.version == 303
    assert eager.events == lazy.events == fresh.events and fresh.events
    assert all_seconds(eager) == all_seconds(lazy) == all_seconds(fresh)


async def test_ended_events_are_cleared_and_later_leave_redis(live, town):
    ending = event("a", ends_at=to_time(NOW + 60))
    await live.put(ending, event("open-ended"))
    assert await live.store.retire(NOW + 59) == []
    assert await live.store.retire(NOW + 60) == ["a"]
    assert await live.put(ending) == ["ignored"]
    assert list(live.replica(town.network).events) == ["open-ended"]
    assert await live.store.retire(NOW + 61 + REMEMBER_CLEARED_S) == ["a"]
    assert await live.redis.hkeys(LiveKeys(live.prefix).events) == [b"open-ended"]


async def test_a_wiped_redis_refuses_writes_until_rebuilt_and_versions_keep_rising(live, town):
    await live.put(event("kept"), event("lost", road="AB"))
    replica = live.replica(town.network)
    before, history = replica.weights.version, [RoadState.decode((await live.store.states(["kept"]))[0])]
    await live.wipe()
    with pytest.raises(WipedError):
        await live.put(event("new"))
    assert replica.catch_up() == [] and closed(replica, town, "AB")
    await live.build(history)
    replica.catch_up()
    assert replica.weights.version > before and closed(replica, town) and not closed(replica, town, "AB")


async def test_another_map_gets_the_same_roads_under_its_own_edge_ids(live, town, ascii_map):
    grown = ascii_map("\nA--B--C--1\n|  |  |\nD--E--F--0\n", ["F0", "C1", "AE", *WAYS])
    assert grown.edge("BE") != town.edge("BE")
    edges = np.array([town.edge("BE")], np.uint32)
    slots, speeds = np.array([7], np.uint16), np.array([1.0], np.float32)
    observed = ObservedSpeeds(edges, speeds, np.array([NOW]))
    learned = LearnedSpeeds(edges, slots, speeds * 3, np.array([9], np.uint8))
    await live.store.put_speeds("observed", pack_speeds(town.network, observed))
    await live.store.put_speeds("learned", pack_speeds(town.network, learned))
    await live.put(event("a", road="EB"))
    old, new = live.replica(town.network), live.replica(grown.network)
    moved = np.array([grown.edge("BE")], np.uint32)
    assert new.weights.seconds(moved, NOW) == pytest.approx(old.weights.seconds(edges, NOW))
    assert new.weights.seconds(moved, NOW)[0] > 3 * grown.network.edges.duration_s[moved][0]
    assert new.weights.learned(moved, slots)[0][0] == pytest.approx(3, rel=0.05)
    assert closed(new, grown, "EB")
    elsewhere = live.replica(generate_city(5, seed=1))
    assert elsewhere.weights.version == old.weights.version and not elsewhere.weights.incidents


async def test_a_newer_layout_is_refused(live, town):
    await live.redis.hset(LiveKeys(live.prefix).meta, "layout", 2)
    with pytest.raises(FleetwireError, match="newer Fleetwire"):
        live.replica(town.network)
