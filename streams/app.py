"""The Faust app: every agent and timer. Any number of these processes share the partitions.

`fleetwire run agents` and `faust -A streams.app worker` both run it, with the settings in the environment.
"""

# Faust's decorators for timers and tasks have no types.
# mypy: allow-untyped-decorators

from faust import StreamT

from schemas.settings.history import WebhookSettings
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.batch_app import handle_then_ack
from streams.bus.records import Batch
from streams.bus.retrying import keep_trying
from streams.history import journal
from streams.history.webhooks import Receiver, receiver_name
from streams.process import AgentsApp

app = AgentsApp(ServerSettings.load())
run = app.run


@app.agent(app.batches("roads", Topic.ROAD_EVENTS, max_records=200))
async def roads(stream: StreamT[Batch]) -> None:
    """Applies closures, slowdowns and costs to the live weights."""
    await handle_then_ack(stream, app.parts.roads.handle)


@app.agent(app.batches("speeds", Topic.TRAVERSALS, max_records=50))
async def speeds(stream: StreamT[Batch]) -> None:
    """Turns the fleet's drives into live and learned speeds."""
    await handle_then_ack(stream, app.parts.speeds.handle)


@app.agent(
    app.batches(
        "vehicles",
        *(Topic.TRIPS, Topic.VEHICLE_INBOX, Topic.TELEMETRY, Topic.STOP_REPORTS),
        on_assigned=lambda partitions: app.parts.vehicles.take_over(partitions),
        on_revoked=lambda partitions: app.parts.vehicles.give_up(),
        must_rejoin=lambda: app.parts.vehicles.has_failed,
    )
)
async def vehicles(stream: StreamT[Batch]) -> None:
    """Follows vehicles along their trips, and reroutes them."""
    await handle_then_ack(stream, app.parts.vehicles.handle)


@app.agent(app.batches("plans", Topic.PLANS, Topic.STOP_EVENTS, Topic.ETAS, Topic.RESULTS))
async def plans(stream: StreamT[Batch]) -> None:
    """Dispatches plans, follows their progress, and plans again."""
    await handle_then_ack(stream, app.parts.plans.handle)


@app.agent(app.batches("jobs", Topic.JOBS, max_records=100))
async def jobs(stream: StreamT[Batch]) -> None:
    """Checks jobs, and passes each to its pool."""
    await handle_then_ack(stream, app.parts.jobs.handle)


@app.agent(app.batches("journal", *journal.MODELS))
async def copy_to_journal(stream: StreamT[Batch]) -> None:
    """Copies what the history and the webhooks need into one journal."""
    await handle_then_ack(stream, app.parts.history.copy)


@app.agent(app.batches("history", Topic.JOURNAL, max_records=1000, essential=False))
async def history(stream: StreamT[Batch]) -> None:
    """Writes the journal to the database."""
    await handle_then_ack(stream, app.parts.history.handle)


def add_webhook(name: str) -> None:
    """Give a receiver an agent and a consumer group of its own, so that it holds up no other."""

    def receiver() -> Receiver:
        return next(each for each in app.parts.history.receivers if each.name == name)

    journal_topic = app.batches(
        f"webhook-{name}",
        Topic.JOURNAL,
        essential=False,
        on_revoked=lambda partitions: receiver().drop(partitions),
        unfinished=lambda: receiver().unfinished(),
    )

    @app.agent(journal_topic, name=f"webhook-{name}")
    async def webhook(stream: StreamT[Batch]) -> None:
        """Posts stop events and alerts to one receiver."""
        await handle_then_ack(stream, receiver().handle)


for url in dict.fromkeys(map(str, WebhookSettings.load().webhook_urls)):
    add_webhook(receiver_name(url))


@app.task
async def follow_weights() -> None:
    """Apply each change of the live weights as soon as Redis has it."""
    await app.parts.engine.follow()


@app.timer(0.5)
async def retire_road_events() -> None:
    await keep_trying("roads", app.parts.roads.retire)


@app.timer(1.0)
async def restore_speeds() -> None:
    await keep_trying("speeds", app.parts.speeds.store.ensure_complete)


@app.timer(1.0)
async def learn_travel_times() -> None:
    await keep_trying("learning", app.parts.speeds.learning.tend)


@app.timer(0.2)
async def wake_plans() -> None:
    await keep_trying("plans", app.parts.plans.wake)


@app.timer(5.0)
async def tidy_history() -> None:
    await keep_trying("history", app.parts.history.tick)
