"""The simulator against the agents' own logic, in one process."""

from collections import deque
from dataclasses import replace

import numpy as np
import pytest

from fleetwire.simulator.driving.habits import HUMAN, Habits
from fleetwire.simulator.script.recordings import playable
from fleetwire.simulator.simulation import Scenario, Simulation
from fleetwire.simulator.watching.tally import Tally
from graphstore.learning.drives import Drive
from graphstore.live.applied import Applied
from graphstore.locating.events import locate
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.messages.etas import Etas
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
        self.network, self.now, self.fixes = network, START, []
        self.simulation, self.tally = Simulation(network, scenario, START), Tally(network)
        self.system = Fleet(Weights(network), lambda: self.now, ReroutingSettings())
        self.under_way = deque([] for _ in range(delay_s))

    def run(self, seconds):
        for _ in range(seconds):
            self.now += 1
            self.take(self.simulation.advance(self.now))
            self.system.sweep(20)
            self.system.work(10_000)
            told, recordings = self.system.drain().messages, self.simulation.recordings
            self.under_way.append([message for message in told if isinstance(message, Reroute)])
            for etas in (message for message in told if recordings and isinstance(message, Etas)):
                recordings.note_etas(etas)
            for route in self.under_way.popleft():
                course = self.simulation.fleet.atlas.course(route)
                self.tally.note_route(route, course)
                self.simulation.obey(route, course)

    def take(self, records):
        weights = self.system.weights
        for topic, _, value, *_ in records:
            if topic == Topic.TRIPS:
                self.system.submit(Trip.decode(value))
            elif topic == Topic.ROAD_EVENTS:
                incident = locate(self.network, RoadEvent.decode(value))
                self.system.react([Applied.to(weights, incident, weights.version + 1)])
                self.tally.note_incident(incident, weights.version)
        fixes = [Telemetry.decode(record.value) for record in records if record.topic == Topic.TELEMETRY]
        self.system.observe(fixes)
        self.fixes += fixes


def test_every_trip_ends_with_each_stop_served_once(city):
    habits = replace(HUMAN, wrong_turns_per_h=20)
    loop = Loop(city, Scenario(20, seed=8, trouble_every_s=15, job_every_s=0, habits=habits), delay_s=8)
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
    assert loop.simulation.fleet.wrong_turns > 10 and loop.tally.reasons["off_route"] > 5


def test_recorded_drives_arrive_past_closures_and_their_forecasts_are_scored(city):
    """The recordings are those of simulated drivers, who took half as long again as the map says."""
    first = Loop(city, Scenario(25, 1, 0, 0, Habits(fix_every_s=15, pace=1.5, pace_spread=0)), delay_s=0)
    first.run(500)
    drives = []
    for visit in first.simulation.fleet.visits:
        own = [fix for fix in first.fixes if fix.vehicle_id == visit.trip.vehicle_id]
        rows = [(fix.time.timestamp(), fix.lat, fix.lon) for fix in own if visit.trip.time <= fix.time]
        if visit.stop_index == 0:
            drives.append(Drive("taxi", *np.array([row for row in rows if row[0] < visit.time + 15]).T))
    elsewhere = [drive._replace(lat=drive.lat + 1) for drive in drives]
    with pytest.raises(InputError, match="this map's roads"):
        playable(first.simulation.fleet.atlas, elsewhere)
    drives = playable(first.simulation.fleet.atlas, drives + elsewhere)

    loop = Loop(city, Scenario(6, 1, trouble_every_s=60, job_every_s=0, drives=drives), delay_s=0)
    recordings = loop.simulation.recordings
    while recordings.left or recordings.under_way:
        loop.run(30)
    loop.tally.audit.settle(loop.tally.audit.routes_seen)
    found = recordings.summary()
    assert found["drives_played"] == found["drives_arrived"] == len(drives) > 3
    assert found["eta_error_at_half_way_s"] < found["eta_error_at_start_s"] < 0.5 * found["mean_drive_s"]
    assert loop.tally.reasons["closure"] and not loop.tally.audit.breaches
