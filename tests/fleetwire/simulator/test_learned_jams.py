"""Through Kafka: what the system makes of slow vehicles, when no event is sent."""

import time

import pytest

from fleetwire.simulator.link import connect
from fleetwire.simulator.simulation import Scenario, Simulation
from graphstore.locating.events import locate
from schemas.base import to_time
from schemas.clock import ScaledClock
from schemas.messages.road_events import RoadEvent
from schemas.messages.trips import Trip
from streams.bus.connection import open_bus

RATE = 60
APPROACH = "-" * 50
DRAWING = f"""
    A-a{APPROACH}B----C-----D-d-E
    |  {" " * 50}|          |
    |  {" " * 50}F----------G
    |
    H-h{APPROACH}I----J-----K-k-L
       {" " * 50}|          |
       {" " * 50}M----------N
"""


@pytest.fixture(scope="module")
def town(ascii_map, module_roles):
    """Two like corridors, each a long approach to a main road with a slightly longer bypass."""
    ways = {
        way: {"highway": "secondary"} for way in ("AB", "BCD", "DE", "BFGD", "AH", "HI", "IJK", "KL", "IMNK")
    }
    town, now = ascii_map(DRAWING, ways), time.time()
    town.clock = ScaledClock(RATE, now, now)
    clock = {"FLEETWIRE_CLOCK_RATE": RATE, "FLEETWIRE_CLOCK_ANCHOR": now, "FLEETWIRE_CLOCK_START": now}
    module_roles.start("agents", FLEETWIRE_NETWORK=town.folder, **clock)
    return town


async def drive_convoy(town, origin, stop, prepare=None, parks_on=None):
    """Twelve vans, 25 s apart. Returns the tally, and how far each drove."""
    simulation = Simulation(town.network, Scenario(0, trouble_every_s=0, job_every_s=0), town.clock())
    fleet, names = simulation.fleet, [f"{origin}{number}" for number in range(12)]
    if prepare:
        prepare(fleet)
    async with open_bus() as bus, connect(bus, simulation, town.clock) as link:
        deadline = time.monotonic() + 120

        def done():
            assert time.monotonic() < deadline
            edge, fraction, *_ = fleet.motion.ahead(0)[0]
            if edge == parks_on and fraction > 0.3 and not parked:
                parked.append(fleet.park(names[0], fleet.motion.time + 150))
            return link.tally.counts["trips_completed"] == len(names)

        parked = []
        for name in names:
            trip = Trip(vehicle_id=name, trip_id="t", origin=town.point(origin), stops=[town.point(stop)])
            await link.publish([simulation.send_out(trip)])
            leaves = fleet.motion.time + 25
            await link.run(lambda leaves=leaves: not done() and fleet.motion.time > leaves)
        await link.run(done)
    assert bool(parked) == (parks_on is not None)
    assert link.tally.counts["road_events"] == 0 and not link.tally.dead_letters
    return link.tally, fleet.motion.vehicles["driven_m"]


async def test_a_jam_seen_only_in_telemetry_diverts_the_vehicles_behind(town):
    location = {"nodes": town.ids("BCD")}
    jam = RoadEvent(event_id="jam", time=to_time(0), kind="slowdown", location=location, factor=4)
    tally, driven_m = await drive_convoy(
        town, "a", "d", lambda fleet: fleet.roads.apply(locate(town.network, jam))
    )
    assert tally.reasons["traffic"] >= 1
    assert driven_m[-1] - driven_m[0] == pytest.approx(200, abs=30)  # the first drove through, the last round


async def test_a_parked_van_diverts_nobody(town):
    tally, driven_m = await drive_convoy(town, "h", "k", parks_on=town.edge("IJK"))
    assert not tally.reasons
    assert driven_m.max() - driven_m.min() < 30
