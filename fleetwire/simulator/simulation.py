"""A fleet and its script as one pure object: routes go in, and records for the input topics come out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from fleetwire.simulator.driving.courses import Course
from fleetwire.simulator.driving.fleet import Fleet
from fleetwire.simulator.driving.habits import Habits
from fleetwire.simulator.script.addresses import Addresses
from fleetwire.simulator.script.day import Mishaps
from fleetwire.simulator.script.errands import Errands
from fleetwire.simulator.script.recordings import Recordings
from fleetwire.simulator.script.requests import Requests
from fleetwire.simulator.script.troubles import Troubles
from graphstore.learning.drives import Drive
from graphstore.network.model import Network
from schemas.messages.plans import PlanCommand
from schemas.messages.reroutes import Reroute
from schemas.messages.road_events import RoadEvent
from schemas.messages.trips import Trip
from schemas.topics import Topic
from streams.bus.records import Outgoing

_SCRIPT_STEP_S = 5


@dataclass(frozen=True)
class Scenario:
    """Times are on the simulation's clock. An interval of 0 means never."""

    vehicles: int = 100
    seed: int = 0
    trouble_every_s: float = 15
    job_every_s: float = 60
    habits: Habits = field(default_factory=Habits)
    drives: Sequence[Drive] = ()  # recorded ones, in place of the vehicles' errands


class Simulation:
    """Hand each Reroute to `obey`, and publish what `advance` returns."""

    def __init__(self, network: Network, scenario: Scenario, start: float) -> None:
        self.fleet = Fleet(network, start, scenario.seed, scenario.habits)
        for_addresses, for_troubles, for_jobs = np.random.default_rng([scenario.seed, 1]).spawn(3)
        addresses = Addresses(self.fleet.atlas, for_addresses)
        run = f"{int(start):x}"  # keeps the ids of one run apart from those of the last
        drives, vehicles = scenario.drives, scenario.vehicles
        self.recordings = Recordings(self.fleet.atlas, drives, vehicles, run) if drives else None
        self.mishaps: Mishaps | None = None
        self._errands = Errands(self.fleet, addresses, 0 if drives else vehicles, scenario.seed, run)
        self._troubles = Troubles(self.fleet, scenario.trouble_every_s, for_troubles, run, self.recordings)
        self._requests = Requests(addresses, start, scenario.job_every_s, for_jobs, run)
        self._next_step = float(int(start) + 1)

    def advance(self, until: float) -> list[Outgoing]:
        records: list[Outgoing] = []
        while (now := self._next_step) <= until:
            records += self._drive(now)
            records += _road_events(self._troubles.due(now))
            records += [self.send_out(trip) for trip in self._errands.due(now)]
            records += [Outgoing(Topic.JOBS, job.job_id, job.encode()) for job in self._requests.due(now)]
            records += self.recordings.due(now) if self.recordings else []
            records += map(_plan_command, self.mishaps.due() if self.mishaps else ())
            self._next_step += _SCRIPT_STEP_S
        return records + self._drive(until)

    def obey(self, route: Reroute, course: Course) -> None:
        self.fleet.obey(route, course)
        if self.recordings:
            self.recordings.note_route(route, course)

    def dispatch(self, command: PlanCommand) -> Outgoing:
        """Have mishaps befall this plan. Returns the record that starts it; give `fleet` its trips."""
        self.mishaps = Mishaps(self.fleet, command)
        return _plan_command(command)

    def send_out(self, trip: Trip) -> Outgoing:
        """Give a vehicle a trip. Returns the record that tells the system."""
        self.fleet.take(trip)
        return Outgoing(Topic.TRIPS, trip.vehicle_id, trip.encode())

    def finish(self) -> list[Outgoing]:
        """The records that leave the system as it was found: trips cancelled, and roads open."""
        now = self.fleet.motion.time + 1
        trips = [Outgoing(Topic.TRIPS, t.vehicle_id, t.encode()) for t in self._errands.cancellations(now)]
        return trips + _road_events(self._troubles.clear(now))

    def _drive(self, until: float) -> list[Outgoing]:
        fixes = [Outgoing(Topic.TELEMETRY, key, value) for key, value in self.fleet.advance(until)]
        reports = self.fleet.doorsteps.reports(self.fleet.motion.time)
        return fixes + [Outgoing(Topic.STOP_REPORTS, each.vehicle_id, each.encode()) for each in reports]


def _plan_command(command: PlanCommand) -> Outgoing:
    return Outgoing(Topic.PLANS, command.plan_id, command.encode())


def _road_events(events: Iterable[RoadEvent]) -> list[Outgoing]:
    return [Outgoing(Topic.ROAD_EVENTS, event.event_id, event.encode()) for event in events]
