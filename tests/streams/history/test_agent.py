"""From the topics through the journal to SQL and to webhooks, with either end down."""

import asyncio
import threading
import time

import pytest

from schemas.errors import InputError
from schemas.messages.alerts import Alert
from schemas.messages.reroutes import Reroute
from schemas.settings.history import HistorySettings, WebhookSettings
from schemas.topics import Topic
from streams.bus.dead_letters import read_dead_letters
from streams.bus.follower import read_topics
from streams.bus.records import Outgoing
from streams.bus.retrying import Busy
from streams.history import webhooks
from streams.history.agent import HistoryAgent
from streams.history.database import DatabaseDown
from streams.history.journal import MODELS
from streams.history.queries import Scope
from streams.history.reader import HistoryReader
from tests.fixtures.history import WEBHOOK_SECRET, Receiver


def record(message):
    topic = next(topic for topic, model in MODELS.items() if isinstance(message, model))
    return Outgoing(topic, getattr(message, "vehicle_id", None) or message.plan_id, message.encode())


async def journal_of(bus, agent, *records):
    """Publish them, have the agent copy them, and read the journal as one batch."""
    for each in records:
        await bus.publish([each if isinstance(each, Outgoing) else record(each)])
        await asyncio.sleep(0.002)  # Kafka's times are whole milliseconds
    await agent.copy([each async for batch in read_topics(bus, list(MODELS)) for each in batch])
    return [each async for batch in read_topics(bus, [Topic.JOURNAL]) for each in batch]


@pytest.fixture
async def hooked(bus, receiver, monkeypatch):
    """`hooked(**settings)` is an agent whose webhook is `receiver`."""
    agents = []

    def make(**settings):
        for name, value in ({"urls": receiver.url, "secret": WEBHOOK_SECRET} | settings).items():
            monkeypatch.setenv(f"FLEETWIRE_WEBHOOK_{name.upper()}", str(value))
        agents.append(HistoryAgent(bus, time.time))
        return agents[-1]

    monkeypatch.setattr(webhooks, "FIRST_PAUSE_S", 0.01)
    monkeypatch.setattr(webhooks, "LONGEST_PAUSE_S", 0.05)
    yield make
    for each in (each for agent in agents for each in agent.receivers):
        await each.drop({0})


def taken(receiver, order):
    return [body["type"] for _, body in receiver.received if body["data"]["stop_id"] == order]


async def test_the_journal_keeps_changes_of_route_and_a_bad_record_stops_nothing(bus, day):
    agent = HistoryAgent(bus, time.time)
    route = {"vehicle_id": "van", "trip_id": "day:1", "status": "ok", "weights_version": 1, "time": day.at(0)}
    batch = await journal_of(
        bus,
        agent,
        Reroute(**route, revision=1, reason="new_trip", polyline6="roads"),
        Reroute(**route, revision=2, reason="closure", polyline6="roads", detail='"reason":"arrived"'),
        day.event("delivered", "a"),
        Outgoing(Topic.STOP_EVENTS, "van", b"{"),
        day.event("delivered", "b", sequence=2**70),
        day.event("delivered", "c"),
    )
    assert len(batch[0].records) == 5 and not any(b"roads" in each.value for each in batch[0].records)
    await agent.handle(batch)
    await agent.tick()
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("FLEETWIRE_DATABASE_URL")
        report = await HistoryReader(bus.settings, bus.redis).report(Scope("day"))
    assert (report.delivered, report.reroutes) == (2, 1)
    assert ["cannot keep" in letter.reason async for letter in read_dead_letters(bus)] == [True, True]


async def test_a_batch_that_meets_a_dead_database_is_kept_for_later(bus, day, postgres, monkeypatch):
    monkeypatch.setenv("FLEETWIRE_DATABASE_URL", postgres.url)
    agent, reader = HistoryAgent(bus, time.time), HistoryReader(bus.settings, bus.redis)
    batch = await journal_of(bus, agent, day.event("delivered", "a"), day.event("failed", "b"))
    await agent.handle([batch[0]._replace(records=batch[0].records[:1])])
    postgres.kill()
    try:
        await agent.tick()
        for attempt in (agent.handle(batch), reader.report(Scope("day"))):
            with pytest.raises(DatabaseDown, match="cannot use the history in postgresql://fleetwire@127"):
                await attempt
    finally:
        postgres.start()
    await agent.handle(batch)
    report = await reader.report(Scope("day"))
    assert (report.orders, report.delivered, report.failed) == (2, 1, 1)
    assert b"not-to-be-shown" not in await bus.redis.get(bus.settings.key("history:address"))


async def test_webhooks_are_signed_and_an_order_that_fails_holds_up_only_itself(
    bus, day, hooked, receiver, eventually
):
    agent = hooked()
    late = {"vehicle_id": "van", "trip_id": "day:1", "plan_id": "day", "sequence": 1, "stop_index": 0}
    batch = await journal_of(
        bus,
        agent,
        day.update("dispatched"),
        day.event("planned", "a"),
        Alert(**late, stop_id="a", kind="late", time=day.at(1), due=day.at(2)),
        day.event("reassigned", "a", to_vehicle_id="bike"),
        day.event("delivered", "a", vehicle="bike", note="é\n"),
        day.event("delivered", "b"),
    )
    receiver.answer = lambda body: 500 if body["type"] == "alert.late" else 200
    (hook,) = agent.receivers
    await hook.handle(batch)
    await eventually(lambda: taken(receiver, "b") and hook.unfinished() == 2)
    assert taken(receiver, "a") == ["stop.planned"]
    receiver.kill()
    receiver.answer = lambda body: 200
    receiver.start()
    await eventually(lambda: hook.unfinished() is None)
    assert taken(receiver, "a") == ["stop.planned", "alert.late", "stop.reassigned", "stop.delivered"]
    ids = {name for name, _ in receiver.received}
    await hook.handle(batch)
    await eventually(lambda: hook.unfinished() is None)
    assert len(ids) == 5 and ids == {name for name, _ in receiver.received}


async def test_a_slow_receiver_holds_up_no_other_and_ends_in_a_dead_letter(
    bus, day, hooked, receiver, eventually, monkeypatch
):
    released = threading.Event()
    with Receiver() as slow:
        slow.answer = lambda body: released.wait(60) and 500
        agent = hooked(urls=f"{slow.url},{receiver.url}", retry_s=0, timeout_s=60)
        batch = await journal_of(bus, agent, day.event("delivered", "a"))
        for hook in agent.receivers:
            await hook.handle(batch)
        await eventually(lambda: receiver.received)
        assert agent.receivers[0].unfinished() == 0
        monkeypatch.setattr(webhooks, "MAX_WAITING", 1)
        with pytest.raises(Busy):
            await agent.receivers[0].handle(batch)
        released.set()
        await eventually(lambda: agent.receivers[0].unfinished() is None)
    (letter,) = [letter async for letter in read_dead_letters(bus)]
    assert "it answered 500" in letter.reason and "not-to-be-shown" not in letter.reason


async def test_a_new_receiver_gets_no_backlog_but_does_get_a_replayed_letter(
    bus, day, hooked, receiver, eventually
):
    await bus.publish([Outgoing(Topic.JOURNAL, "stop-events", day.event("failed", "replayed").encode())])
    batch = await journal_of(bus, HistoryAgent(bus, time.time), day.event("delivered", "old"))
    (hook,) = hooked().receivers
    await hook.handle(batch)
    await eventually(lambda: hook.unfinished() is None)
    assert [body["data"]["stop_id"] for _, body in receiver.received] == ["replayed"]


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"WEBHOOK_URLS": "http://127.0.0.1/hook"}, "needs FLEETWIRE_WEBHOOK_SECRET"),
        ({"WEBHOOK_SECRET": "hunter2"}, "FLEETWIRE_WEBHOOK_SECRET: .* base64"),
        ({"WEBHOOK_URLS": "file:///hunter2"}, "FLEETWIRE_WEBHOOK_URLS: .*http"),
        ({"DATABASE_URL": "mysql://me:hunter2@db/x"}, "FLEETWIRE_DATABASE_URL: .*postgresql"),
    ],
)
def test_a_bad_setting_is_named_and_not_quoted(variables, cause, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(f"FLEETWIRE_{name}", value)
    with pytest.raises(InputError, match=cause) as refusal:
        HistorySettings.load(), WebhookSettings.load()
    assert "hunter2" not in str(refusal.value)
