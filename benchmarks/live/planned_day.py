"""One simulated day of a dispatched plan, in one process, on the decision logic that the agents run."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from fleetwire.simulator.driving import fleet as driving
from fleetwire.simulator.driving.doorsteps import Visit
from fleetwire.simulator.driving.habits import HUMAN, Habits
from fleetwire.simulator.script.day import Mishaps
from fleetwire.simulator.watching.log_book import last_calls, late_s
from graphstore.live.applied import Applied
from graphstore.locating.events import locate
from graphstore.network.model import Network
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.weights import Weights
from schemas.errors import FleetwireError
from schemas.messages.etas import Etas
from schemas.messages.jobs import Job, Result
from schemas.messages.plans import PlanCommand
from schemas.messages.reroutes import Reroute
from schemas.messages.road_events import RoadEvent
from schemas.messages.stops import StopEvent
from schemas.messages.telemetry import Telemetry
from schemas.messages.trips import Trip
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_plan import seconds
from schemas.settings.rerouting import ReroutingSettings
from streams.history.journal import NO_CHANGE, Entry
from streams.plans.live_plan import LivePlan
from streams.vehicles.reader import Position
from streams.vehicles.trips.fleet import Fleet
from workers.context import JobContext
from workers.vrp.job import solve

Policy = Literal["fixed routes", "rerouting", "rerouting and re-planning"]

_STEP_S = 10
_SLOT_S = 900
_SWEEP_S = 300  # more seldom than the agents: it takes most of the time, and incidents do not wait for it
_LONGEST_DAY_S = 20 * 3600


class Outcome(NamedTuple):
    """As the drivers lived it, not as the system saw it."""

    calls: dict[str, Visit]  # each order's last
    driving_s: float
    driven_m: float
    on_duty_s: float
    jobs: int

    @property
    def late_s(self) -> list[float]:
        return [max(late_s(visit), 0) for visit in self.calls.values()]


class PlannedDay:
    """`journal` collects what the history would read. With `mishaps`, the simulator's befall the plan."""

    def __init__(
        self,
        network: Network,
        command: PlanCommand,
        events: Sequence[RoadEvent] = (),
        policy: Policy = "rerouting and re-planning",
        seed: int = 0,
        habits: Habits = HUMAN,
        mishaps: bool = False,
        iterations: int = 20_000,
    ) -> None:
        self._now = min(seconds(route.depart_at) for route in command.routes) // _SLOT_S * _SLOT_S
        self._policy, self._events = policy, deque(sorted(events, key=lambda event: event.time))
        self._weights, self._iterations = Weights(network, rush_hour(network)), iterations
        self._tracker = Fleet(self._weights, lambda: self._now, ReroutingSettings.model_construct())
        self._departures = {str(route.vehicle): seconds(route.depart_at) for route in command.routes}
        self.drivers = driving.Fleet(network, self._now, seed, replace(habits, fix_every_s=_STEP_S))
        self.mishaps = Mishaps(self.drivers, command) if mishaps else None
        self.plan = LivePlan.dispatch(command, lambda: self._now, ZoneInfo(network.time_zone))
        self.plan.positions = self._positions = {}
        self.journal: list[Entry] = []
        self._results: list[Result] = []

    def run(self) -> Outcome:
        end = self._now + _LONGEST_DAY_S
        self._pass_messages()
        while self._now < end and not self._is_over():
            self._change_roads()
            self._drive()
            for command in self.mishaps.due() if self.mishaps else ():
                self.plan.take(command)
            while self._results:  # a job takes one step of the clock
                self.plan.take(self._results.pop())
            self._pass_messages()
        visits, vehicles = self.drivers.visits, self.drivers.motion.vehicles
        ends = {visit.trip.vehicle_id: visit.left_at for visit in visits}
        on_duty_s = sum(ends.get(name, start) - start for name, start in self._departures.items())
        totals = float(vehicles["driven_s"].sum()), float(vehicles["driven_m"].sum()), on_duty_s
        return Outcome(last_calls(visits, self.plan.state.plan_id, inf), *totals, self.plan.state.jobs)

    def _is_over(self) -> bool:
        if self._policy == "rerouting and re-planning":
            return self.plan.state.ended
        return all(map(self.drivers.is_free, self.drivers.drivers))

    def _drive(self) -> None:
        self._now += _STEP_S
        fixes = [Telemetry.decode(value) for _, value in self.drivers.advance(self._now)]
        self._tracker.observe(fixes)
        for report in self.drivers.doorsteps.reports(self._now):
            self._tracker.report(report)
        if self._now % _SWEEP_S == 0:
            self._tracker.sweep(len(fixes))
        for fix in fixes:
            self._positions[fix.vehicle_id] = Position(
                fix.time.timestamp(), fix.lat, fix.lon, fix.heading_deg, fix.speed_mps
            )

    def _change_roads(self) -> None:
        weights = self._weights
        if self._now % _SLOT_S == 0:
            edges = np.arange(weights.network.edge_count, dtype=np.uint32)
            self.drivers.roads.set_usual(weights.usual_seconds(edges, np.full(len(edges), self._now)))
        while self._events and self._events[0].time.timestamp() <= self._now:
            incident = locate(weights.network, self._events.popleft())
            self.drivers.roads.apply(incident)
            if self._policy != "fixed routes":
                self._tracker.react([Applied.to(weights, incident, weights.version + 1)])

    def _pass_messages(self) -> None:
        while True:
            while self._tracker.agenda:
                self._tracker.work(100)
            for message in self._tracker.drain().messages:
                if isinstance(message, Reroute):
                    self.drivers.obey(message)
                elif isinstance(message, Etas | StopEvent) and self._policy == "rerouting and re-planning":
                    self.plan.take(message)
                if isinstance(message, StopEvent) or (
                    isinstance(message, Reroute) and message.reason not in NO_CHANGE
                ):
                    self.journal.append(message)
            self.plan.tick()
            outbox, self.plan.outbox = self.plan.outbox, []
            if not outbox:
                return
            for message in outbox:
                if isinstance(message, Trip):
                    if self._policy != "rerouting and re-planning":
                        message.max_wait_s = None  # nothing would plan a stop that was given up, so it waits
                    self.drivers.take(message)
                    self._tracker.submit(message)
                elif not isinstance(message, Job):
                    self.journal.append(message)
                elif not message.cancelled:
                    self._results.append(self._solve(message))

    def _solve(self, job: Job) -> Result:
        try:
            problem = VrpProblem.parse(job.problem | {"solver": {"iterations": self._iterations}})
            plan = solve(problem, JobContext(self._weights, now=self._now))
        except FleetwireError as error:
            return Result(job_id=job.job_id, status="failed", error=str(error))
        return Result(job_id=job.job_id, status="succeeded", result=plan.model_dump(mode="json"))
