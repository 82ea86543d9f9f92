"""A primary and a replica of the test's own, whose roles change while clients stay connected."""

import asyncio
from contextlib import suppress

import pytest
import redis

from fleetwire.stack.ports import HOST, free_port
from fleetwire.stack.servers import redis_server
from fleetwire.stack.supervisor import Supervisor
from schemas.settings.servers import ServerSettings
from streams.bus.clients import connect_redis, connect_redis_blocking
from streams.bus.retrying import keep_trying
from tests.fixtures.failover import Proxy, sentinel_server


@pytest.fixture
def pair(tmp_path):
    """The supervisor, and a client for each of two servers."""
    ports = free_port(), free_port()
    with Supervisor(tmp_path / "logs") as supervisor:
        for port in ports:
            child = redis_server(tmp_path / str(port), port)
            child.name, child.command = str(port), [*child.command, "--repl-diskless-sync-delay", "0"]
            supervisor.start(child)
        supervisor.wait_ready(*supervisor.children)
        yield supervisor, {port: redis.Redis(HOST, port) for port in ports}


async def test_connections_left_open_to_a_demoted_primary_are_all_replaced(pair):
    (old_port, old), (new_port, new) = pair[1].items()
    with Proxy(old_port) as proxy:
        settings = ServerSettings(redis_url=f"redis://{HOST}:{proxy.port}")
        async with connect_redis(settings) as client:
            blocking = connect_redis_blocking(settings)
            await asyncio.gather(*(client.set("where", "old") for _ in range(8)))
            assert blocking.get("where") == b"old"
            new.set("where", "new")
            proxy.target = new_port
            old.replicaof(HOST, free_port())

            with pytest.raises(redis.ConnectionError, match="is a replica"):
                await client.eval("redis.call('SET', 'closure', 1)", 0)
            assert await asyncio.gather(*(client.get("where") for _ in range(8))) == [b"new"] * 8
            assert await client.set("closure", 1) and blocking.get("closure") == b"1"


async def test_sentinel_names_the_primary_before_and_after_a_failover(pair, tmp_path, eventually):
    supervisor, servers = pair
    (old_port, _), (_, new) = servers.items()
    new.replicaof(HOST, old_port)
    await eventually(lambda: new.info("replication")["master_link_status"] == "up")
    supervisor.start(sentinel_server(tmp_path / "sentinel", port := free_port(), old_port))
    supervisor.wait_ready("sentinel")
    settings = ServerSettings(
        redis_url="redis://unused.invalid", redis_sentinels=f"{HOST}:{free_port()},{HOST}:{port}"
    )

    def failed_over():
        with suppress(redis.ResponseError):  # until Sentinel has met the replica
            return redis.Redis(HOST, port).execute_command("SENTINEL", "FAILOVER", "mymaster")

    async with connect_redis(settings) as client:
        await client.set("before", 1)
        await eventually(lambda: new.get("before"))  # replication is asynchronous
        await eventually(failed_over)
        await eventually(lambda: new.info("replication")["role"] == "master")
        supervisor.stop(str(old_port))
        await keep_trying("test", lambda: client.set("after", 1))
        assert new.mget("before", "after") == [b"1", b"1"]
        assert connect_redis_blocking(settings).get("after") == b"1"
