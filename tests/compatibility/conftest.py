"""The tests here are never rewritten, so the modules and functions that they name are mapped to today's."""

import importlib
import sys
from types import SimpleNamespace

from streams.jobs.store import JobStore
from streams.vehicles.store import VehicleStore

MOVED = {
    "streams.bus.jobs.queue": "streams.jobs.queue",
    "streams.bus.jobs.store": "streams.jobs.store",
    "streams.replanning.live_plan": "streams.plans.live_plan",
    "streams.replanning.state": "streams.plans.state",
    "streams.replanning.store": "streams.plans.store",
    "streams.trips.fleet": "streams.vehicles.trips.fleet",
}

sys.modules.update({released: importlib.import_module(current) for released, current in MOVED.items()})
sys.modules["streams.bus.jobs.recovery"] = SimpleNamespace(ensure_complete=JobStore.ensure_complete)


async def ensure_built(store, history):
    """Whether the vehicles would have to be rebuilt. That takes Kafka, which the caller does not have."""
    await store.regroup()
    return not await store._redis.hexists(store.keys.meta, "layout")


VehicleStore.ensure_built = ensure_built
