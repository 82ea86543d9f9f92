"""The simulator against the agents' own logic, in one process."""

from collections import deque

from fleetwire.simulator.simulation import Scenario, Simulation
from fleetwire.simulator.watching.tally import Tally
from graphstore.live.applied import Applied
from graphstore.locating.events import locate
from graphstore.traffic.weights import Weights
from schemas.messages.reroutes import Reroute
from schemas.messages.road_events import RoadEvent
from schemas.messages.telemetry import Telemetry
from schemas.messages.trips import Trip
from schemas.settings.rerouting import ReroutingSettings
from schemas.topics import Topic
from streams.vehicles.trips.fleet import Fleet

START = 1_800_000_000


class Loop:
    """Routes take `delay_s` to reach the drivers."""

    def __init__(self, network, scenario, delay_s):
        self.network, self.now = network, START
        self.simulation, self.tally = Simulation(network, scenario, START), Tally(network)
        self.system = Fleet(Weights(network), lambda: self.now, ReroutingSettings())
        self.under_way = deque([] for _ in range(delay_s))

    def run(self, seconds):
        for _ in range(seconds):
            self.now += 1
            self.take(self.simulation.advance(self.now))
            self.system.sweep(20)
            self.system.work(10_000)
            self.under_way.append([m for m in self.system.drain().messages if isinstance(m, Reroute)])
            for route in self.under_way.popleft():
                course = self.simulation.fleet.atlas.course(route)
                self.tally.note_route(route, course)
                self.simulation.fleet.obey(route, course)

    def take(self, records):
        weights = self.system.weights
        self.system.observe([Telemetry.decode(r.value) for r in records if r.topic == Topic.TELEMETRY])
        for topic, _, value, *_ in records:
            if topic == Topic.TRIPS:
                self.system.submit(Trip.decode(value))
            elif topic == Topic.ROAD_EVENTS:
                incident = locate(self.network, RoadEvent.decode(value))
                self.system.react([Applied.to(weights, incident, weights.version + 1)])
                self.tally.note_incident(incident, weights.version)


def test_every_trip_ends_with_each_stop_served_once(city):
    loop = Loop(city, Scenario(20, seed=8, trouble_every_s=15, job_every_s=0), delay_s=8)
    loop.run(300)
    drivers = loop.simulation.fleet.drivers.values()
    trips = [driver.trip for driver in drivers]
    while any(driver.trip in trips for driver in drivers):
        assert loop.now < START + 3600
        loop.run(30)
    visits = loop.simulation.fleet.visits
    for trip in trips:
        assert [visit.stop_index for visit in visits if visit.trip is trip] == list(range(len(trip.stops)))
    loop.tally.audit.settle(loop.tally.audit.routes_seen)
    assert loop.tally.reasons["closure"] > 10 and not loop.tally.audit.breaches
