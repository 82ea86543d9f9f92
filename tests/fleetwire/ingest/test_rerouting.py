"""A closure in each format goes from a file, through Kafka and the agents, to a vehicle."""

import asyncio
import time

import pytest

from fleetwire.ingest.differences import FeedMirror
from fleetwire.ingest.events import EventFeed
from fleetwire.ingest.sources import Source
from schemas.messages.reroutes import Reroute
from schemas.messages.trips import Trip
from schemas.tables.options import DETECT
from schemas.topics import Topic
from streams.bus.connection import open_bus
from streams.bus.follower import follow


@pytest.fixture(scope="module")
def town(ascii_map, module_roles):
    drawing = """
        A-a-B-----C-d-D
            |     |
            E-----F
    """
    town = ascii_map(drawing, ["AB", "BC", "CD", "BEFC"])
    module_roles.start("agents", FLEETWIRE_NETWORK=town.folder)
    return town


async def test_a_closure_reroutes_only_its_direction_until_it_leaves_the_feed(town, closure_feed, tmp_path):
    name, file = closure_feed.__name__, tmp_path / "feed"
    feed = EventFeed(Source(str(file)), FeedMirror(name, town.network), time.time, DETECT)
    async with open_bus() as bus, follow(bus, [Topic.REROUTES]) as follower, asyncio.timeout(60):

        async def next_route(vehicle_id):
            async for batch in follower:
                for route in (Reroute.decode(record.value) for part in batch for record in part.records):
                    if route.vehicle_id == vehicle_id:
                        return route.reason, town.letters(route.nodes), route.event_ids

        async def send_out(vehicle_id, origin, stop):
            trip = Trip(
                vehicle_id=vehicle_id, trip_id="t", origin=town.point(origin), stops=[town.point(stop)]
            )
            await bus.send(Topic.TRIPS, vehicle_id, trip)
            return (await next_route(vehicle_id))[1]

        assert await send_out(name, "a", "d") == "BC"
        file.write_text(closure_feed([town["B"], town["C"]], town.ids("BC")))
        assert (await feed.update(bus)).problems == []
        reason, nodes, (event_id,) = await next_route(name)
        assert (reason, nodes) == ("closure", "BEFC") and event_id.startswith(f"{name}:")
        assert await send_out(f"{name}-westward", "d", "a") == "CB"

        file.write_text("<incidents/>")
        await feed.update(bus)
        assert (await next_route(name))[1] == "BC"
