"""One simulated day of a dispatched plan, in one process, on the decision logic that the agents run."""

from collections import deque
from collections.abc import Sequence
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from fleetwire.simulator.driving import fleet as driving
from graphstore.live.applied import Applied
from graphstore.locating.events import locate
from graphstore.network.model import Network
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.weights import Weights
from schemas.messages.etas import Etas
from schemas.messages.jobs import Job, Result
from schemas.messages.plans import PlanCommand
from schemas.messages.reroutes import Reroute
from schemas.messages.road_events import RoadEvent
from schemas.messages.telemetry import Telemetry
from schemas.messages.trips import Trip
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_plan import seconds
from schemas.settings.rerouting import ReroutingSettings
from streams.plans.live_plan import LivePlan
from streams.vehicles.reader import Position
from streams.vehicles.trips.fleet import Fleet
from workers.context import JobContext
from workers.vrp.job import solve

Policy = Literal["fixed routes", "rerouting", "rerouting and re-planning"]

_STEP_S = 10
_SLOT_S = 900
_SWEEP_S = 300  # more seldom than the agents: it takes most of the time, and incidents do not wait for it
_LONGEST_DAY_S = 14 * 3600
_ITERATIONS = 20_000


class Outcome(NamedTuple):
    """As the drivers lived it, not as the system saw it."""

    delivered: list[str]
    late_s: list[float]  # for each delivery
    driving_s: float
    jobs: int


class PlannedDay:
    def __init__(
        self, network: Network, command: PlanCommand, events: Sequence[RoadEvent], policy: Policy, seed: int
    ) -> None:
        self._now = min(seconds(route.depart_at) for route in command.routes) // _SLOT_S * _SLOT_S
        self._policy, self._events = policy, deque(sorted(events, key=lambda event: event.time))
        self._weights = Weights(network, rush_hour(network))
        self._tracker = Fleet(self._weights, lambda: self._now, ReroutingSettings.model_construct())
        self._drivers = driving.Fleet(network, self._now, seed, driving.Habits(fix_every_s=_STEP_S))
        self._plan = LivePlan.dispatch(command, lambda: self._now, ZoneInfo(network.time_zone))
        self._plan.positions = self._positions = {}
        self._results: list[Result] = []

    def run(self) -> Outcome:
        end = self._now + _LONGEST_DAY_S
        self._pass_messages()
        while self._now < end and not all(map(self._drivers.is_free, self._drivers.drivers)):
            self._change_roads()
            self._now += _STEP_S
            fixes = [Telemetry.decode(value) for _, value in self._drivers.advance(self._now)]
            self._tracker.observe(fixes)
            if self._now % _SWEEP_S == 0:
                self._tracker.sweep(len(fixes))
            for fix in fixes:
                self._positions[fix.vehicle_id] = Position(
                    fix.time.timestamp(), fix.lat, fix.lon, fix.heading_deg, fix.speed_mps
                )
            while self._results:  # a job takes one step of the clock
                self._plan.take(self._results.pop())
            self._pass_messages()
        stops = [(visit.trip.stops[visit.stop_index], visit.time) for visit in self._drivers.visits]
        served = [(stop, time) for stop, time in stops if stop.id != "depot"]
        late_s = [max(time - stop.due.timestamp(), 0) for stop, time in served]
        driving_s = float(self._drivers.motion.vehicles["driven_s"].sum())
        return Outcome([stop.id for stop, _ in served], late_s, driving_s, self._plan.state.jobs)

    def _change_roads(self) -> None:
        weights = self._weights
        if self._now % _SLOT_S == 0:
            edges = np.arange(weights.network.edge_count, dtype=np.uint32)
            self._drivers.roads.set_usual(weights.usual_seconds(edges, np.full(len(edges), self._now)))
        while self._events and self._events[0].time.timestamp() <= self._now:
            incident = locate(weights.network, self._events.popleft())
            self._drivers.roads.apply(incident)
            if self._policy != "fixed routes":
                self._tracker.react([Applied.to(weights, incident, weights.version + 1)])

    def _pass_messages(self) -> None:
        while True:
            while self._tracker.agenda:
                self._tracker.work(100)
            for message in self._tracker.drain().messages:
                if isinstance(message, Reroute):
                    self._drivers.obey(message)
                elif isinstance(message, Etas) and self._policy == "rerouting and re-planning":
                    self._plan.take(message)
            self._plan.tick()
            outbox, self._plan.outbox = self._plan.outbox, []
            if not outbox:
                return
            for message in outbox:
                if isinstance(message, Trip):
                    self._drivers.take(message)
                    self._tracker.submit(message)
                elif isinstance(message, Job):
                    self._results.append(self._solve(message))

    def _solve(self, job: Job) -> Result:
        problem = VrpProblem.parse(job.problem | {"solver": {"iterations": _ITERATIONS}})
        plan = solve(problem, JobContext(self._weights, now=self._now))
        return Result(job_id=job.job_id, status="succeeded", result=plan.model_dump(mode="json"))
