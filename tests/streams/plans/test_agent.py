"""The agent on real Kafka and Redis, driven by hand so that it can fail at chosen moments."""

import asyncio
import datetime as dt
from types import SimpleNamespace

import pytest

from fleetwire.operations.dispatch import send_command
from schemas.messages.plans import PlanCommand
from schemas.messages.trips import Trip
from schemas.topics import Topic
from streams.bus.clients import BusError
from streams.bus.dead_letters import read_dead_letters
from streams.bus.follower import read_topics
from streams.bus.records import Slice
from streams.plans.agent import PlanAgent
from streams.plans.state import PlanState
from streams.plans.store import PlanStore
from tests.fixtures.dispatching import EIGHT


def batch(topic, *messages):
    values = [message if isinstance(message, bytes) else message.encode() for message in messages]
    fields = {"topic": topic.value, "partition": 0, "timestamp": 0, "key": None}
    return [
        Slice(topic, 0, [SimpleNamespace(**fields, offset=n, value=value) for n, value in enumerate(values)])
    ]


def cancel(order, plan_id="p"):
    return PlanCommand(plan_id=plan_id, kind="cancel_order", order_id=order)


async def published(bus, topic):
    return [
        record.value async for each in read_topics(bus, [topic]) for part in each for record in part.records
    ]


async def state_of(bus):
    return PlanState.model_validate_json((await PlanStore(bus).load("p")).state)


def agent(bus, after_s=0):
    return PlanAgent(bus, lambda: EIGHT + after_s, dt.UTC)


async def test_what_a_dead_process_stored_is_published_by_another(bus, dispatch_command, monkeypatch):
    async def die(*_):
        raise BusError("gone")

    dispatch = batch(Topic.PLANS, dispatch_command())
    with monkeypatch.context() as patch, pytest.raises(BusError):
        patch.setattr(PlanStore, "send", die)
        await agent(bus).handle(dispatch)
    assert await published(bus, Topic.TRIPS) == []

    await agent(bus, 6).wake()
    await agent(bus, 7).handle(dispatch)
    assert sorted(Trip.decode(value).vehicle_id for value in await published(bus, Topic.TRIPS)) == [
        "east",
        "west",
    ]


async def test_two_processes_lose_no_change_and_send_one_job(bus, dispatch_command):
    await agent(bus).handle(batch(Topic.PLANS, dispatch_command()))
    await asyncio.gather(*(agent(bus).handle(batch(Topic.PLANS, cancel(order))) for order in "abxy"))
    await asyncio.gather(agent(bus, 11).wake(), agent(bus, 12).wake())
    assert (await state_of(bus)).cancelled == set("abxy")
    assert len(set(await published(bus, Topic.JOBS))) == 1


async def test_a_wiped_redis_is_rebuilt(bus, dispatch_command):
    await agent(bus).handle(batch(Topic.PLANS, dispatch_command(), cancel("a")))
    await bus.redis.unlink(*await bus.redis.keys(bus.settings.key("*")))
    await agent(bus, 1).handle(batch(Topic.PLANS, cancel("x")))
    assert (await state_of(bus)).cancelled == set("ax")


async def test_a_finished_plan_leaves_the_agenda_and_stays_finished(bus, dispatch_command, etas_for):
    dispatch = batch(Topic.PLANS, dispatch_command())
    await agent(bus).handle(dispatch)
    trips = [Trip.decode(value) for value in await published(bus, Topic.TRIPS)]
    await agent(bus).handle(batch(Topic.ETAS, *(etas_for(trip, EIGHT, visited=4) for trip in trips)))
    await agent(bus).handle(dispatch)
    assert len(await published(bus, Topic.TRIPS)) == 2
    assert (await state_of(bus)).ended and await PlanStore(bus).due(2 * EIGHT) == []
    assert await bus.redis.ttl(bus.settings.key("plan:p")) > 0


async def test_bad_commands_become_dead_letters(bus, dispatch_command):
    await agent(bus).handle(batch(Topic.PLANS, b"{", dispatch_command(), cancel("q"), cancel("a", "other")))
    reasons = [letter.reason async for letter in read_dead_letters(bus)]
    assert len(reasons) == 3 and "no open order 'q'" in reasons[1] and "no plan 'other'" in reasons[2]


async def test_a_command_that_an_id_cannot_take_is_refused_and_a_repeat_is_not(bus, dispatch_command, capsys):
    first, other = dispatch_command(), dispatch_command({"a": {"service_s": 1}})
    close = PlanCommand(plan_id="p", kind="close")
    await agent(bus).handle(batch(Topic.PLANS, first, first, other, close, close, other, cancel("a")))
    assert {letter.offset: letter.reason async for letter in read_dead_letters(bus)} == {
        2: "plan_id: another plan 'p' is under way; choose a new id",
        5: "plan_id: plan 'p' has ended; choose a new id",
        6: "plan_id: plan 'p' has ended",
    }
    await send_command(close, watch=False, as_json=False)
    assert capsys.readouterr().out == "p #2 closed: on request\n"
