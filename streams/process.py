"""How an agents process starts and stops: the map, the servers, the stored state, and then its agents."""

import gc
import logging
import sys
from functools import partial
from zoneinfo import ZoneInfo

from graphstore.live.replica import Replica
from graphstore.network.folder import load_network
from graphstore.network.model import Network
from schemas.clock import Clock
from schemas.errors import InputError
from schemas.settings.rerouting import ReroutingSettings
from schemas.settings.roles import RoleSettings
from streams.bus.batch_app import BatchApp
from streams.bus.clients import connect_redis_blocking
from streams.bus.connection import Bus
from streams.bus.dead_letters import undeliverable
from streams.bus.role import Role, open_role, run_until_signalled
from streams.history.agent import HistoryAgent
from streams.jobs.agent import JobAgent
from streams.plans.agent import PlanAgent
from streams.roads.agent import RoadAgent
from streams.roads.engine import Engine
from streams.roads.speeds import SpeedAgent, SpeedStore
from streams.roads.store import RoadStore
from streams.vehicles.agent import VehicleAgent
from streams.vehicles.trips.warm_up import warm_up_kernels

log = logging.getLogger("streams")  # Faust chatters on the one named for this module

# How long the event loop waits for the GIL while the engine's thread runs Python. The default is 5 ms.
_SWITCH_INTERVAL_S = 0.001
# Above what a batch allocates. Otherwise batches look long-lived, and set off collections of the whole fleet.
_GC_THRESHOLDS = (100_000, 20, 50)


class Parts:
    """What the app's agents and timers work with."""

    def __init__(self, bus: Bus, network: Network, clock: Clock, rerouting: ReroutingSettings) -> None:
        self.engine = Engine(Replica(network, connect_redis_blocking(bus.settings), bus.settings.key("")))
        self.roads = RoadAgent(RoadStore(bus, clock), network, clock, lambda: self.engine.weights.incidents)
        self.speeds = SpeedAgent(SpeedStore(self.roads.store), self.engine, clock)
        self.vehicles = VehicleAgent(bus, self.engine, clock, rerouting)
        self.plans = PlanAgent(bus, clock, ZoneInfo(network.time_zone))
        self.jobs = JobAgent(bus)
        self.history = HistoryAgent(bus, clock)

    async def load(self, role: Role) -> None:
        """Check the stored state, and load the kernels and the weights. Closures do not wait for the jobs."""
        for agent in self.roads, self.vehicles, self.plans, self.speeds:
            await role.wait_for(agent.store.ensure_complete)
        log.info("loading kernels, which a first run must compile")
        await self.engine.run(lambda: warm_up_kernels(self.engine.weights))
        while not self.engine.weights.version:
            await role.wait_for(self.speeds.store.ensure_complete)
            await self.engine.catch_up()


class AgentsApp(BatchApp):
    """A Faust app that has its `parts` from the moment it has started."""

    parts: Parts

    async def on_start(self) -> None:
        settings, rerouting = RoleSettings.load(), ReroutingSettings.load()
        if settings.network is None:
            raise InputError(
                "FLEETWIRE_NETWORK: the agents need the folder that `fleetwire network build` wrote"
            )
        network = load_network(settings.network)
        role = await self.add_async_context(open_role("agents"))
        role.bus.on_too_large = partial(undeliverable, role.bus)  # trying again would hold up all the rest
        self.parts = Parts(role.bus, network, settings.clock(), rerouting)
        await self.parts.load(role)
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        gc.freeze()
        gc.set_threshold(*_GC_THRESHOLDS)
        role.ready_when(self.is_ready)
        await super().on_start()

    def run(self) -> None:
        """Run until SIGINT or SIGTERM."""
        run_until_signalled(self.serve)
