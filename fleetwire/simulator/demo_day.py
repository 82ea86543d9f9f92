"""The demo's delivery day: planned by a job, dispatched, and at the end reported."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fleetwire.console.links import driver_link
from fleetwire.gateway.access import tokens
from fleetwire.gateway.access.links import Tracked, link_secret, tracking_link
from fleetwire.operations.report import render
from fleetwire.operations.submit import run_job
from fleetwire.simulator.driving.courses import Atlas
from fleetwire.simulator.script.addresses import Addresses
from fleetwire.simulator.script.day import small_day
from fleetwire.simulator.simulation import Simulation
from fleetwire.simulator.watching.log_book import last_calls, log_book
from graphstore.network.model import Network
from schemas.clock import Clock
from schemas.errors import FleetwireError
from schemas.messages.jobs import Job
from schemas.messages.plans import PlanCommand
from schemas.messages.report import Report
from schemas.problems.vrp_plan import VrpPlan
from schemas.settings.gateway import GatewaySettings
from schemas.topics import DAY_S
from streams.bus.connection import Bus
from streams.history.database import DatabaseDown
from streams.history.queries import Scope
from streams.history.reader import HistoryReader

PLAN_ID = "demo"
POLICY = {"confirm": True, "time_limit_s": 0.5}

_SEARCH_S = 0.5
_HISTORY_WITHIN_S = 20


@dataclass
class DemoDay:
    """`length_s` is on the simulation's clock, which runs `speed` times as fast as the real one."""

    network: Network
    clock: Clock
    speed: float
    length_s: float
    seed: int
    gateway_url: str | None
    database_url: str
    folder: Path  # for the report's files
    note: Callable[[str], None]
    report: Report | None = None
    log: dict[str, Any] | None = None

    async def plan(self, bus: Bus, show: Callable[..., None]) -> PlanCommand | None:
        """None on a map that has no room for it. The first job may compile while the clock runs on."""
        show("planning a delivery day", "(a first run compiles the solver)")
        for name in ("warm-up", "morning"):
            random = np.random.default_rng([self.seed, 2])
            addresses = Addresses(Atlas(self.network), random)
            problem = small_day(addresses, random, self.clock() + 2 * self.speed, self.length_s)
            job = Job(job_id=f"{PLAN_ID}-{name}", kind="vrp", problem=problem, time_limit_s=_SEARCH_S)
            outcome, _ = await run_job(bus, job)
            if outcome.status != "succeeded":
                raise FleetwireError(f"the day could not be planned: {outcome.error}")
        plan = VrpPlan.parse(outcome.result)
        fields = {"problem": problem, "routes": plan.routes, "unassigned": plan.unassigned, "policy": POLICY}
        return PlanCommand.parse({"plan_id": PLAN_ID, "kind": "dispatch"} | fields) if plan.routes else None

    async def announce(self, bus: Bus, command: PlanCommand) -> None:
        """Print where to watch: the desk, the first van's driver, and that van's last customer."""
        if self.gateway_url and command.routes:
            settings, route = GatewaySettings.load(), command.routes[0]
            secret = settings.token_secret.get_secret_value() if settings.token_secret else None
            order = Tracked(PLAN_ID, str(route.stops[-1]))
            desk = f"{self.gateway_url}/console/?plan={PLAN_ID}&show=plan&id={PLAN_ID}"
            grant = tokens.new_grant(tokens.Scope.OPERATOR, lifetime_s=DAY_S)
            token = f"#token={tokens.sign(grant, secret)}" if secret else ""
            self.note(f"The dispatcher's desk: {desk}{token}")
            self.note(f"A driver's page: {driver_link(self.gateway_url, str(route.vehicle), secret)}")
            link = tracking_link(self.gateway_url, order, await link_secret(settings, bus), settings)
            self.note(f"A customer's page: {link}")

    async def review(self, bus: Bus, simulation: Simulation) -> None:
        """Read the report once it has the drivers' last word, and write its files."""
        fleet, scope = simulation.fleet, Scope(PLAN_ID)
        self.log = log_book(last_calls(fleet.visits, PLAN_ID, fleet.motion.time).values())
        history = HistoryReader(bus.settings, bus.redis, self.database_url)
        deadline = time.monotonic() + _HISTORY_WITHIN_S
        try:
            while (report := await history.report(scope)).delivered != self.log["delivered"]:
                if time.monotonic() > deadline:
                    break
                await asyncio.sleep(0.2)
            for kind in ("xlsx", "png"):
                (self.folder / f"report.{kind}").write_bytes(await render(history, scope, report, kind))
            self.report = report
        except DatabaseDown as error:
            self.note(f"There is no report: {error}")
        finally:
            history.close()
