"""The local stack with trips under way, and a client that loads it through Kafka."""

import asyncio
import signal
import tempfile
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager
from itertools import pairwise
from pathlib import Path

import httpx
import numpy as np
import orjson
import psutil
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.live.fixes import Drive
from benchmarks.live.in_process import learn_taxi_drives, random_ends
from fleetwire.stack.local import Stack, local_stack
from graphstore.importers.build import build_network
from graphstore.network.folder import load_network
from graphstore.network.model import Network
from schemas.base import to_time
from schemas.messages.road_events import Location, RoadEvent
from schemas.topics import Topic
from streams.bus.connection import Bus, open_bus
from streams.bus.follower import Follower, follow
from streams.bus.records import Outgoing, Record

Segment = tuple[int, int]  # two source nodes in driving order
PATIENCE_S = 600
_CLOSURE_PATIENCE_S = 10
_RECORDS, _REVIEWS = "fleetwire_records_total", "fleetwire_reviews_waiting"


class Rig:
    """`routes` has the source nodes of each vehicle's latest route."""

    def __init__(self, stack: Stack, network: Network, bus: Bus, reroutes: Follower) -> None:
        self.stack, self.network, self.bus = stack, network, bus
        self.routes: dict[str, np.ndarray] = {}
        self.drives: dict[str, Drive] = {}  # the beginning of each first route
        self._reroutes = reroutes
        self._events = 0

    async def start_trips(
        self, count: int, seed: int, within_m: float = np.inf, central: bool = False
    ) -> float:
        """Trips between random junctions up to `within_m` apart. Returns the seconds to route them all."""
        trips, began = random_ends(self.network, count, seed, within_m, central), time.perf_counter()
        for start in range(0, count, 5_000):
            batch = list(enumerate(trips[start : min(count, start + 5_000)], start))
            await self.bus.publish(trip_record(f"v{number}", *ends) for number, ends in batch)
        newest = {}
        async with asyncio.timeout(PATIENCE_S):
            while len(newest) < count:
                newest |= {record.key: record.value for record in await self.poll(1)}
        seconds = time.perf_counter() - began
        self._note(newest.values())
        return seconds

    async def poll(self, wait_s: float) -> list[Record]:
        """The routes that arrive within this time, unread."""
        return [record for each in await self._reroutes.poll(wait_s) for record in each.records]

    async def read_routes(self, wait_s: float) -> int:
        """Take in the routes that arrive within this time. Returns their number."""
        values = [record.value for record in await self.poll(wait_s)]
        self._note(values)
        return len(values)

    def segments_with(self, vehicles: int) -> list[Segment]:
        """The segments that lie on the routes of this many vehicles, or up to a tenth more."""
        pairs = np.concatenate([(nodes[:-1] << 32) ^ nodes[1:] for nodes in self.routes.values()])
        keys, counts = np.unique(pairs, return_counts=True)
        wanted = set(keys[(counts >= vehicles) & (counts <= vehicles * 1.1)].tolist())
        some = (pair for nodes in list(self.routes.values())[:3_000] for pair in pairwise(nodes.tolist()))
        return sorted({(a, b) for a, b in some if (a << 32) ^ b in wanted})

    def vehicles_on(self, segment: Segment) -> set[bytes]:
        found = set()
        for name, nodes in self.routes.items():
            if (nodes[1:][nodes[:-1] == segment[0]] == segment[1]).any():
                found.add(name.encode())
        return found

    async def close(self, segment: Segment, affected: set[bytes]) -> float:
        """Seconds from sending a closure until every affected vehicle's route for it has been received."""
        self._events += 1
        waiting, values, name = set(affected), [], f"closure-{self._events}"
        event = RoadEvent(
            event_id=name, time=to_time(time.time()), kind="closure", location=Location(nodes=list(segment))
        )
        mark, began = f'"{name}"'.encode(), time.perf_counter()
        sending = asyncio.create_task(self.bus.send(Topic.ROAD_EVENTS, name, event))
        while waiting:
            if time.perf_counter() - began > _CLOSURE_PATIENCE_S:
                left = {name: self.routes[name.decode()][[0, 1, -2, -1]] for name in waiting}
                raise RuntimeError(f"closing {segment} gave no new route to {left}")
            for record in (record for each in await self._reroutes.poll() for record in each.records):
                values.append(record.value)
                # The sweep may have moved a vehicle off the segment just before.
                if mark in record.value[:1_000] or b"%d,%d" % segment not in record.value:
                    waiting.discard(record.key)
        seconds = time.perf_counter() - began
        await sending
        self._note(values)
        return seconds

    async def reopen(self) -> None:
        """Clear the last closure, and wait until its vehicles have stopped changing route."""
        name = f"closure-{self._events}"
        await self.bus.send(
            Topic.ROAD_EVENTS, name, RoadEvent(event_id=name, time=to_time(time.time()), kind="cleared")
        )
        while await self.read_routes(0.15):
            pass

    def agents(self) -> list[psutil.Process]:
        children = self.stack.roles.supervisor.children
        return [psutil.Process(children[name].process.pid) for name in self.stack.roles.urls]

    @contextmanager
    def paused(self) -> Iterator[None]:
        """The agents keep their partitions while a backlog builds up."""
        for process in self.agents():
            process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            for process in self.agents():
                process.send_signal(signal.SIGCONT)

    async def progress(self, client: httpx.AsyncClient) -> tuple[int, int]:
        """The fixes that the agents have handled, and the trips that wait for a review."""
        topic, samples = self.bus.settings.topic(Topic.TELEMETRY), []
        for url in self.stack.roles.urls.values():
            lines = (await client.get(f"{url}/metrics")).text.splitlines()
            text = "\n".join(line for line in lines if line.startswith((_RECORDS, _REVIEWS)))
            samples += [
                sample for family in text_string_to_metric_families(text) for sample in family.samples
            ]
        fixes = sum(each.value for each in samples if each.labels.get("topic") == topic)
        return int(fixes), int(sum(each.value for each in samples if each.name == _REVIEWS))

    def _note(self, values: Iterable[bytes]) -> None:
        for route in map(orjson.loads, values):
            self.routes[route["vehicle_id"]] = np.array(route["nodes"], np.int64)
            if route["reason"] == "new_trip" and len(route["nodes"]) > 1:
                self.drives[route["vehicle_id"]] = Drive.along(self.network, route)


def trip_record(name: str, origin: list[float], stop: list[float]) -> Outgoing:
    origin_point, stop_point = ({"lat": lat, "lon": lon} for lat, lon in (origin, stop))
    trip = {"vehicle_id": name, "trip_id": "1", "origin": origin_point, "stops": [stop_point]}
    return Outgoing(Topic.TRIPS, name, orjson.dumps(trip))


@asynccontextmanager
async def open_rig(source: Path, agents: int = 1, learn_from: Path | None = None) -> AsyncIterator[Rig]:
    """Apache Kafka, Redis with every write synced to disk, and agent processes, all as `up` runs them."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, roles = Path(scratch) / "network", [f"agents-{number}" for number in range(agents)]
        network = build_network(source, folder)
        if learn_from:
            learn_taxi_drives(learn_from, network, folder)
        patient = {"FLEETWIRE_SESSION_TIMEOUT_S": "300"}
        with local_stack(
            folder, Path(scratch) / "data", "apache", patient, roles=roles, usual_ports=False
        ) as stack:
            async with open_bus(stack.settings) as bus, follow(bus, [Topic.REROUTES]) as reroutes:
                yield Rig(stack, load_network(folder), bus, reroutes)
