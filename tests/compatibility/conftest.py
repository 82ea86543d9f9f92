"""The tests here are never rewritten, so the modules that they name are looked up where they are now."""

import importlib
import sys

MOVED = {
    "streams.bus.jobs.queue": "streams.jobs.queue",
    "streams.bus.jobs.recovery": "streams.jobs.recovery",
    "streams.bus.jobs.store": "streams.jobs.store",
    "streams.replanning.live_plan": "streams.plans.live_plan",
    "streams.replanning.state": "streams.plans.state",
    "streams.replanning.store": "streams.plans.store",
    "streams.trips.fleet": "streams.vehicles.trips.fleet",
}

sys.modules.update({released: importlib.import_module(current) for released, current in MOVED.items()})
