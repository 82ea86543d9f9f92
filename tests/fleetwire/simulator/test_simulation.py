from collections import defaultdict

from fleetwire.simulator.link import connect
from fleetwire.simulator.script.troubles import SOURCE
from fleetwire.simulator.simulation import Scenario, Simulation
from graphstore.locating.events import locate
from graphstore.network.snapping import Snapper
from graphstore.routing.itinerary import Waypoint, drive
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.base import to_time
from schemas.messages.road_events import RoadEvent
from schemas.messages.road_state import RoadState
from schemas.messages.trips import Trip
from schemas.topics import Topic

START = 1_800_000_000


def run(city, written_route, seed):
    """Five minutes against a system that routes each trip once, and ignores every event."""
    simulation, values = Simulation(city, Scenario(20, seed, trouble_every_s=10), START), defaultdict(list)
    router, snapper = router_for(Weights(city)), Snapper(city)
    for now in range(START, START + 300, 5):
        for record in simulation.advance(now):
            values[record.topic].append(record.value)
            if record.topic == Topic.TRIPS:
                trip = Trip.decode(record.value)
                start, *stops = (snapper.snap(at.lat, at.lon).places for at in (trip.origin, *trip.stops))
                legs = drive(router, start, [Waypoint(places) for places in stops], now)
                drives = [(leg.edges, leg.first_fraction, leg.last_fraction) for leg in legs]
                route = written_route(city, *drives, vehicle_id=trip.vehicle_id, trip_id=trip.trip_id)
                simulation.fleet.obey(route)
    return simulation, values


def test_a_seed_gives_the_same_bytes_on_every_topic(city, written_route):
    first, again, other = (run(city, written_route, seed)[1] for seed in (1, 1, 2))
    assert first == again
    assert all(
        first[topic] != other[topic]
        for topic in (Topic.TELEMETRY, Topic.TRIPS, Topic.ROAD_EVENTS, Topic.JOBS)
    )


def test_it_clears_every_event_and_cancels_every_trip_that_it_began(city, written_route):
    simulation, values = run(city, written_route, 1)
    for record in simulation.finish():
        values[record.topic].append(record.value)
    events = [RoadEvent.decode(value) for value in values[Topic.ROAD_EVENTS]]
    assert {event.kind for event in events} == {"closure", "slowdown", "cleared"}
    assert all(len(locate(city, event).edges) for event in events if event.location)
    assert {event.kind for event in {event.event_id: event for event in events}.values()} == {"cleared"}
    assert all(
        trip.cancelled for trip in {t.trip_id: t for t in map(Trip.decode, values[Topic.TRIPS])}.values()
    )


async def test_a_route_over_a_closed_road_on_the_topics_is_caught(bus, ascii_map, written_route):
    town = ascii_map("A---B---C---D", ["AB", "BC", "CD"])
    location = {"nodes": town.ids("BC")}
    closure = RoadEvent(
        event_id="works", time=to_time(START), kind="closure", location=location, source=SOURCE
    )
    simulation = Simulation(town.network, Scenario(0), START)
    async with connect(bus, simulation, lambda: START) as link:
        for revision, version in ((1, 6), (2, 7)):
            route = written_route(
                town.network,
                (town.edges("ABCD"), 0, 1),
                now=START,
                revision=revision,
                weights_version=version,
            )
            await bus.send(Topic.REROUTES, "van", route)
        await bus.send(Topic.ROAD_STATE, "works", RoadState(weights_version=7, event=closure))
        await link.drain(0)
    assert link.tally.audit.breaches == [("van", 2, "works")]
    assert link.tally.summary()["closed_road_entries"] == 1
