"""A large state or log is read in parts, and still gives one version of the weights."""

import asyncio

from graphstore.live.replica import Replica
from graphstore.live.store import LiveStore
from schemas.base import to_time
from schemas.messages.road_events import RoadEvent
from streams.bus.clients import connect_redis, connect_redis_blocking

NOW = 1_800_000_000.0


def closures(names, kind="closure", later_s=0):
    fields = {"time": to_time(NOW + later_s), "kind": kind, "location": {"way_id": 1}}
    return [(RoadEvent.parse(fields | {"event_id": name}), NOW) for name in names]


async def test_changes_during_a_read_and_logs_of_many_pages_are_all_applied(server_settings, ascii_map):
    network, prefix = ascii_map("A--B", ["AB"]).network, server_settings.key("")
    blocking = connect_redis_blocking(server_settings)
    async with connect_redis(server_settings) as redis:
        store = LiveStore(redis, prefix)
        for command in store.commands_to_build((), NOW):
            await redis.execute_command(*command)
        following, joining = Replica(network, blocking, prefix), Replica(network, blocking, prefix)
        following.catch_up()
        await store.put_events(closures(range(250)), NOW)
        scan, loop = blocking.hscan_iter, asyncio.get_running_loop()

        def scan_then_clear(key, count):
            yield from scan(key, count=count)
            clearing = store.put_events(closures(range(120), "cleared", 1), NOW)
            asyncio.run_coroutine_threadsafe(clearing, loop).result()

        blocking.hscan_iter = scan_then_clear
        await asyncio.to_thread(joining.catch_up)
        following.catch_up()
    assert (
        set(joining.weights.incidents) == set(following.weights.incidents) == set(map(str, range(120, 250)))
    )
    assert joining.weights.version == following.weights.version
