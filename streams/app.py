"""The `agents` role: one Faust app with every agent. Any number of these processes share the partitions."""

import gc
import logging
import sys
from zoneinfo import ZoneInfo

from graphstore.live.layout import LiveKeys, check_layout
from graphstore.live.replica import Replica
from graphstore.live.store import LiveStore
from graphstore.network.folder import load_network
from graphstore.network.model import Network
from schemas.errors import InputError
from schemas.settings.rerouting import ReroutingSettings
from schemas.settings.roles import RoleSettings
from streams.bus.agents import run_agents
from streams.bus.clients import connect_redis_blocking
from streams.bus.retrying import keep_trying
from streams.bus.role import Role, run_role
from streams.jobs.agent import job_subscription
from streams.plans.agent import PlanAgent
from streams.roads.agent import RoadAgent
from streams.roads.engine import Engine
from streams.roads.speeds import SpeedAgent
from streams.vehicles.agent import VehicleAgent
from streams.vehicles.layout import LAYOUT_VERSION, VehicleKeys
from streams.vehicles.trips.warm_up import warm_up_kernels

log = logging.getLogger(__name__)

# How long the event loop waits for the GIL while the engine's thread runs Python. The default is 5 ms.
_SWITCH_INTERVAL_S = 0.001
# Above what a batch allocates. Otherwise batches look long-lived, and set off collections of the whole fleet.
_GC_THRESHOLDS = (100_000, 20, 50)


def run() -> None:
    """Run until SIGINT or SIGTERM, with the settings in the environment."""
    settings, rerouting = RoleSettings.load(), ReroutingSettings.load()
    if settings.network is None:
        raise InputError("FLEETWIRE_NETWORK: the agents need the folder that `fleetwire network build` wrote")
    network = load_network(settings.network)
    run_role("agents", lambda role: _serve(role, network, settings, rerouting))


async def _serve(role: Role, network: Network, settings: RoleSettings, rerouting: ReroutingSettings) -> None:
    bus, clock, prefix = role.bus, settings.clock(), role.bus.settings.key("")
    check_layout(await bus.redis.hget(LiveKeys(prefix).meta, "layout"))
    check_layout(await bus.redis.hget(VehicleKeys(prefix).meta, "layout"), LAYOUT_VERSION)
    store = LiveStore(bus.redis, prefix)
    engine = Engine(Replica(network, connect_redis_blocking(bus.settings), prefix))
    roads = RoadAgent(bus, store, network, clock)

    log.info("loading kernels, which a first run must compile")
    await engine.run(lambda: warm_up_kernels(engine.weights))
    while not engine.weights.version:
        await keep_trying("roads", roads.ensure_built)
        await engine.catch_up()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.freeze()
    gc.set_threshold(*_GC_THRESHOLDS)

    plans = PlanAgent(bus, clock, ZoneInfo(network.time_zone))
    agents = roads, plans, VehicleAgent(bus, engine, clock, rerouting), SpeedAgent(bus, store, engine, clock)
    subscriptions = [*(agent.subscription for agent in agents), job_subscription(bus)]
    await run_agents(role, subscriptions, tasks=[engine.follow, roads.keep_tidy, plans.keep_time])
