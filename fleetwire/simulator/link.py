"""Joins a simulation to a running system, through Kafka alone."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from fleetwire.simulator.script.troubles import SOURCE
from fleetwire.simulator.simulation import Simulation
from fleetwire.simulator.watching.tally import Tally
from graphstore.locating.events import locate
from schemas.clock import Clock
from schemas.errors import InputError
from schemas.messages.dead_letters import DeadLetter
from schemas.messages.etas import Etas
from schemas.messages.jobs import Job, Result
from schemas.messages.plans import PlanUpdate
from schemas.messages.reroutes import Reroute
from schemas.messages.road_state import RoadState
from schemas.messages.trips import Trip
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.follower import Follower, follow, read_topics
from streams.bus.records import Batch, Outgoing

_TICK_S = 0.05
_MOST_PER_TICK_S = 10  # on the simulation's clock: a simulator that has fallen behind still hears its routes
_STATE_ARRIVES_WITHIN_S = 20
_QUIET_S = 0.7
_WATCHED = (
    Topic.ROAD_STATE,
    Topic.ROAD_EVENTS,
    Topic.TRIPS,
    Topic.REROUTES,
    Topic.PLAN_UPDATES,
    Topic.JOBS,
    Topic.RESULTS,
    Topic.DEAD_LETTERS,
)


class Link:
    """Made by `connect`."""

    def __init__(
        self, bus: Bus, follower: Follower, simulation: Simulation, clock: Clock, every_trip: bool
    ) -> None:
        self.simulation = simulation
        self._network = simulation.fleet.atlas.network
        self.tally = Tally(self._network)
        self.ended_plans: set[str] = set()
        self._bus = bus
        self._follower = follower
        self._clock = clock
        self._every_trip = every_trip
        self._early: dict[str, Reroute] = {}  # routes that came before their trip
        self._seen: deque[tuple[float, int]] = deque()  # when how many routes had been seen

    async def run(self, until: Callable[[], object]) -> None:
        """Drive, publish and listen until the condition holds. Raises BusError if Kafka is lost."""
        fleet = self.simulation.fleet
        while not until():
            began = time.monotonic()
            await self.publish(
                self.simulation.advance(min(self._clock(), fleet.motion.time + _MOST_PER_TICK_S))
            )
            self.hear(await self._follower.poll(0))
            await asyncio.sleep(max(0, began + _TICK_S - time.monotonic()))
            self._seen.append((began, self.tally.audit.routes_seen))
            while self._seen[0][0] < began - _STATE_ARRIVES_WITHIN_S and len(self._seen) > 1:
                self.tally.audit.settle(self._seen.popleft()[1])

    async def publish(self, records: list[Outgoing]) -> None:
        await self._bus.publish(records)
        self.tally.counts["fixes_sent"] += sum(record.topic == Topic.TELEMETRY for record in records)

    async def drain(self, jobs_within_s: float) -> None:
        """Stop driving, wait for the open jobs and for the topics to fall quiet, and judge every route."""
        deadline = time.monotonic() + max(jobs_within_s, 5)
        while time.monotonic() < deadline:
            batch = await self._follower.poll(_QUIET_S)
            self.hear(batch)
            if not batch and not (jobs_within_s and self.tally.open_jobs):
                break
        async for batch in read_topics(self._bus, [Topic.ROAD_STATE]):
            self.hear(batch)
        self.tally.audit.settle(self.tally.audit.routes_seen)

    def hear(self, batch: Batch) -> None:
        for topic, _, records in batch:
            for record in records:
                if topic == Topic.REROUTES and record.value:
                    self._hear_route(Reroute.decode(record.value))
                elif record.value:
                    with suppress(InputError):  # another client's bad message, which becomes a dead letter
                        self._hear_other(topic, record.value)

    def _hear_route(self, route: Reroute) -> None:
        if route.network not in ("", self._network.fingerprint):
            raise InputError("the system routes on another network than the simulator was given")
        course = self.simulation.fleet.atlas.course(route)
        self.tally.note_route(route, course)
        self.simulation.obey(route, course)
        if self._every_trip:
            self._early[route.vehicle_id] = route

    def _hear_trip(self, trip: Trip) -> None:
        fleet, recordings = self.simulation.fleet, self.simulation.recordings
        if not (recordings and trip.vehicle_id in recordings):
            fleet.take(trip)
            if trip.vehicle_id in self._early:
                fleet.obey(self._early.pop(trip.vehicle_id))

    def _hear_other(self, topic: Topic, value: bytes) -> None:
        fleet = self.simulation.fleet
        if topic == Topic.ROAD_STATE:
            state = RoadState.decode(value)
            incident = locate(self._network, state.event)
            self.tally.note_incident(incident, state.weights_version)
            if state.event.source != SOURCE:  # an operator's closure stops these drivers too
                fleet.roads.apply(incident)
        elif topic == Topic.ROAD_EVENTS:
            self.tally.counts["road_events"] += 1
        elif topic == Topic.TRIPS and self._every_trip:
            self._hear_trip(Trip.decode(value))
        elif topic == Topic.ETAS and self.simulation.recordings:
            self.simulation.recordings.note_etas(Etas.decode(value))
        elif topic == Topic.PLAN_UPDATES:
            update = PlanUpdate.decode(value)
            if update.kind in ("finished", "closed"):
                self.ended_plans.add(update.plan_id)
        elif topic == Topic.JOBS:
            self.tally.note_job(Job.decode(value))
        elif topic == Topic.RESULTS:
            self.tally.note_result(Result.decode(value))
        elif topic == Topic.DEAD_LETTERS:
            letter = DeadLetter.decode(value)
            self.tally.dead_letters[letter.id] = f"{letter.topic}: {letter.reason}"


@asynccontextmanager
async def connect(
    bus: Bus, simulation: Simulation, clock: Clock, every_trip: bool = False
) -> AsyncIterator[Link]:
    """With `every_trip`, trips that others send, such as a dispatched plan's, get a driver too."""
    async with follow(bus, [*_WATCHED, *[Topic.ETAS] * bool(simulation.recordings)]) as follower:
        link = Link(bus, follower, simulation, clock, every_trip)
        async for batch in read_topics(bus, [Topic.ROAD_STATE]):
            link.hear(batch)
        yield link
