"""What the state protocol promises, on every kind of state, with a fault at each step in turn."""

import itertools
import uuid
from contextlib import contextmanager, suppress

import pytest
from aiokafka.errors import KafkaConnectionError

from graphstore.live.store import WipedError
from schemas.errors import FleetwireError
from streams.bus.follower import Follower
from streams.bus.retrying import Rejoin, keep_trying
from tests.fixtures.state import back_up, roll_back, wipe
from tests.streams.state.subjects import SUBJECTS


class Killed(BaseException):
    """Nothing catches it, so the process does no more."""


@pytest.fixture(params=SUBJECTS)
def process(request, start):
    return lambda: start(request.param)


def fresh():
    return uuid.uuid4().hex


async def deliver(process, name):
    """Bring the input again until it is acknowledged."""
    for _ in range(3):
        with suppress(WipedError, Rejoin):
            return await process.add(name)
    pytest.fail("the input is never acknowledged")


async def survives_a_wipe(process, name):
    await wipe(process.store.bus)
    await process.store.ensure_complete()
    return await process.has(name)


@contextmanager
def before_call(owner, method, number, fault):
    """Run `fault` ahead of one call. Yields a list that is empty if there were not that many."""
    real, calls, struck = getattr(owner, method), itertools.count(), []

    async def call(*args, **options):
        if next(calls) == number:
            struck.append(True)
            await fault()
        return await real(*args, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(owner, method, call)
        yield struck


async def test_input_is_kept_if_redis_is_wiped_and_rebuilt_between_storing_and_publishing(
    process, shared_bus
):
    async def wiped_and_rebuilt():
        await survives_a_wipe(process(), "")

    for step in itertools.count():
        name, first = fresh(), process()
        await first.store.ensure_complete()
        with before_call(shared_bus, "publish", step, wiped_and_rebuilt) as struck:
            await deliver(first, name)
        assert await first.has(name) and await survives_a_wipe(first, name), f"lost at step {step}"
        if not struck:
            assert step > 0
            break


async def test_the_next_process_finishes_what_a_dead_one_stored(process, shared_bus):
    async def die():
        raise Killed

    for step in itertools.count():
        name = fresh()
        with before_call(shared_bus, "publish", step, die) as struck, suppress(Killed):
            await process().add(name)
        await deliver(successor := process(), name)
        assert await survives_a_wipe(successor, name), f"lost at step {step}"
        if not struck:
            assert step > 0
            break


@pytest.mark.parametrize("fault", ["kafka fails", "redis is wiped again"])
async def test_a_rebuild_that_meets_a_fault_is_done_again(process, shared_bus, fault):
    async def strike():
        if fault == "kafka fails":
            raise KafkaConnectionError
        await wipe(shared_bus)

    name, only = fresh(), process()
    await deliver(only, name)
    for step in itertools.count():
        await wipe(shared_bus)
        with (
            before_call(Follower, "poll", step, strike) as struck,
            suppress(KafkaConnectionError, WipedError),
        ):
            await only.store.ensure_complete()
        await only.store.ensure_complete()
        assert await only.has(name), f"lost at step {step}"
        if not struck:
            assert step > 0
            break


async def test_a_rollback_while_nothing_runs_is_noticed_and_a_sound_redis_is_left_alone(process, shared_bus):
    old, new, redis = fresh(), fresh(), shared_bus.redis
    await deliver(process(), old)
    backup = await back_up(shared_bus)
    await deliver(last := process(), new)
    epoch = await last.store.ensure_complete()
    await process().store.ensure_complete()
    await last.store.confirm(epoch)

    await roll_back(shared_bus, backup)
    await redis.set(notes := shared_bus.settings.key("notes"), "someone else's")
    await keep_trying("test", (restarted := process()).store.ensure_complete)
    assert await restarted.has(old) and await restarted.has(new) and await redis.exists(notes)


async def test_a_newer_layout_is_refused(process, shared_bus):
    store = process().store
    await store.ensure_complete()
    read, *place = store._marker
    await shared_bus.redis.execute_command(read.replace("GET", "SET"), *place, store.layout + 1)
    with pytest.raises(FleetwireError, match="newer"):
        await store.ensure_complete()
    await wipe(shared_bus)
