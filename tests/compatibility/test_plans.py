"""What version 1 wrote for dispatched plans. The samples must never be edited."""

import datetime as dt
import gzip
import json
from pathlib import Path

import pytest

from schemas.errors import FleetwireError, InputError
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.messages.trips import Trip
from streams.replanning.live_plan import LivePlan
from streams.replanning.state import PlanState
from streams.replanning.store import PlanStore, Stored

SAMPLES = Path(__file__).with_name("plans-1")
CHECKPOINT = (SAMPLES / "plan-state.json.gz").read_bytes()


def lines(name):
    return (SAMPLES / f"{name}.jsonl").read_bytes().splitlines()


def within(old, new):
    if isinstance(old, dict):
        return all(key in new and within(value, new[key]) for key, value in old.items())
    return len(old) == len(new) and all(map(within, old, new)) if isinstance(old, list) else old == new


@pytest.mark.parametrize(("topic", "model"), [("plans", PlanCommand), ("plan-updates", PlanUpdate)])
def test_messages_keep_every_field_and_a_newer_one_is_refused(topic, model):
    for line in lines(topic):
        assert within(json.loads(line), model.decode(line).model_dump(mode="json"))
        with pytest.raises(InputError, match="newer"):
            model.decode(json.dumps(json.loads(line) | {"schema_version": 999}).encode())


async def test_a_plan_in_redis_is_carried_on(bus):
    fields = json.loads(gzip.decompress(CHECKPOINT))
    stored = {"version": 3, "state": fields["state"], "outbox": json.dumps(fields["outbox"])}
    await bus.redis.hset(bus.settings.key("plan:p"), mapping=stored)
    loaded = await PlanStore(bus).load("p")
    assert (loaded.state, len(loaded.outbox)) == (Stored.from_checkpoint(CHECKPOINT).state, 1)

    state = PlanState.model_validate_json(loaded.state)
    plan = LivePlan(state, lambda: state.active_at + 20, dt.UTC)
    plan.take(PlanCommand(plan_id="p", kind="cancel_order", order_id="b"))
    (trip,) = (message for message in plan.outbox if isinstance(message, Trip))
    assert (state.done, [stop.id for stop in trip.stops]) == ({"a"}, ["c", "depot"])


async def test_a_newer_layout_is_refused(bus):
    await bus.redis.set(bus.settings.key("plans:layout"), 2)
    with pytest.raises(FleetwireError, match="newer"):
        await PlanStore(bus).ensure_complete()
    with pytest.raises(FleetwireError, match="newer"):
        Stored.from_checkpoint(gzip.compress(b'{"layout": 2}'))
