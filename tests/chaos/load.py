"""The clients of a chaos run. They speak only Kafka, and repeat, delay and misplace their records."""

import asyncio
import heapq
import itertools
import json
import random
import time

from fleetwire.simulator.simulation import Scenario, Simulation
from graphstore.cch.stored import hierarchy_arrays
from graphstore.importers.edge_list import Road, network_from_edges
from graphstore.network.folder import load_network, save_network
from schemas.base import to_time
from schemas.messages.reroutes import Reroute
from schemas.topics import Topic
from streams.bus.clients import BusError
from streams.bus.follower import follow
from streams.bus.records import Outgoing
from tests.chaos.checker import History
from tests.chaos.deliveries import Deliveries
from workers.restock.generator import Recipe, generate

SIDE = 12
BLOCK_DEG = 0.0015
PARKED = 30
_MAX_UNROUTED = 40  # couriers; beyond that the clients wait, so that a busy machine can catch up
WATCHED = (Topic.REROUTES, Topic.RESULTS, Topic.ROAD_STATE, Topic.DEAD_LETTERS)
WATCHED += (Topic.TRIPS, Topic.STOP_EVENTS, Topic.PLAN_UPDATES)


def node(row, column):
    return 1 + row * SIDE + column


def point(row, column):
    return {"lat": round(41 + row * BLOCK_DEG, 7), "lon": round(-8 + column * BLOCK_DEG, 7)}


def build_grid(folder):
    cells = list(itertools.product(range(SIDE), repeat=2))
    roads = [Road(node(r, c), node(r, c + 1), two_way=True) for r, c in cells if c + 1 < SIDE]
    roads += [Road(node(r, c), node(r + 1, c), two_way=True) for r, c in cells if r + 1 < SIDE]
    network = network_from_edges(roads, {node(*cell): tuple(point(*cell).values()) for cell in cells})
    save_network(network, folder, hierarchy_arrays(network))
    return load_network(folder)


class Load:
    """A simulated fleet, and clients whose every message has an effect that the checker can see.

    Couriers drive along row 0, which is never closed.
    """

    def __init__(self, bus, network, clock, seed, vehicles, replans):
        self.history = History()
        self.routed, self.ended, self.applied = set(), set(), set()  # vehicles, jobs and road events
        self._bus, self._clock = bus, clock
        self._random = random.Random(seed)
        self._simulation = Simulation(network, Scenario(vehicles, seed, 0, 0), clock())
        self._numbers = itertools.count()
        self._outbox = []  # a heap by when to send
        self._stops, self._closed, self._jobs = {}, [], set()
        self._restock = generate(Recipe(), seed).model_dump(mode="json", exclude_none=True)
        self._restock["solver"] = {"iterations": 10**9}  # so that it takes all of its time
        self._last_restock = None
        self._making = True
        self.deliveries = Deliveries(self._send, self._now, point, replans)

    async def run(self):
        async with follow(self._bus, WATCHED, "beginning") as follower, asyncio.TaskGroup() as group:
            group.create_task(self._listen(follower))
            group.create_task(self._deliver())
            for number in range(PARKED):
                self._trip(f"parked-{number}", self._anywhere(), self._anywhere())
            for tick in itertools.count():
                if self._making and len(self._stops) < _MAX_UNROUTED:
                    self._make(tick)
                if tick % 3 == 0:
                    self.deliveries.step(self.routed, more=self._making)
                await asyncio.sleep(0.1)

    async def finish(self):
        """Make nothing new, and return once all that was made is acknowledged and the last plan has ended."""
        self._making = False
        while self._outbox or not self.deliveries.is_done:  # noqa: ASYNC110
            await asyncio.sleep(0.1)

    def _make(self, tick):
        for record in self._simulation.advance(self._clock()):
            self._post(record)
        if tick % 2 == 0:
            self.courier(orderly=False)
        if tick % 3 == 0:
            self.road_event(orderly=False)
        open_jobs = len(self._jobs - self.ended)  # these clients wait for their answers
        if tick % 4 == 0 and open_jobs < 10:
            self.route_job(orderly=False)
        if tick % 5 == 0:
            self._faulty()
        if tick % 5 == 0 and self._last_restock in (None, *self.ended):
            self.restock_job()

    def courier(self, partition=None, orderly=True):
        names = (f"courier-{number}" for number in self._numbers)
        name = next(name for name in names if partition in (None, self._bus.owner(name)))
        column = self._random.randrange(SIDE - 2)
        self._stops[name] = point(0, column + 1.5)
        self._trip(name, point(0, column + 0.5), self._stops[name], orderly)
        return name

    def road_event(self, orderly=True):
        """A new closure, or if there are many, the end of one."""
        if not orderly and len(self._closed) > 6:
            event = {"event_id": self._closed.pop(0), "kind": "cleared"}
        else:
            row, column = self._random.randrange(1, SIDE - 1), self._random.randrange(SIDE - 1)
            nodes = [node(row, column), self._random.choice([node(row + 1, column), node(row, column + 1)])]
            event = {"event_id": f"event-{next(self._numbers)}", "kind": "closure"}
            event["location"] = {"nodes": nodes, "direction": "both"}
            self._closed.append(event["event_id"])
        self._send(Topic.ROAD_EVENTS, event["event_id"], event | {"time": self._now()}, orderly)
        return event["event_id"]

    def route_job(self, orderly=True):
        return self._job("route", {"origin": point(0, 0.5), "stops": [point(0, 7.5)]}, orderly)

    def restock_job(self):
        self._last_restock = self._job("restock", self._restock, True, time_limit_s=0.7)
        return self._last_restock

    def _job(self, kind, problem, orderly, **options):
        job_id = f"job-{next(self._numbers)}"
        self._jobs.add(job_id)
        self._send(
            Topic.JOBS, job_id, {"job_id": job_id, "kind": kind, "problem": problem} | options, orderly
        )
        if kind == "restock" and self._random.random() < 0.2:
            self._send(Topic.JOBS, job_id, {"job_id": job_id, "cancelled": True}, True)
        return job_id

    def poison(self):
        """A record that `poison/sitecustomize.py` makes deadly."""
        topic = self._random.choice(
            [Topic.TELEMETRY, Topic.TRIPS, Topic.ROAD_EVENTS, Topic.JOBS, Topic.PLANS]
        )
        self.history.faulty.add(value := b"poison %d" % next(self._numbers))
        self._post(Outgoing(topic, None, value, 0), orderly=True)
        return value

    def _faulty(self):
        topic = self._random.choice([Topic.TELEMETRY, Topic.TRIPS, Topic.ROAD_EVENTS, Topic.JOBS])
        value = b"\xff{not json %d" % next(self._numbers)
        self.history.faulty.add(value)
        self._post(Outgoing(topic, None, value))

    def _trip(self, name, origin, stop, orderly=True):
        trip = {"vehicle_id": name, "trip_id": name, "origin": origin, "stops": [stop], "time": self._now()}
        self._send(Topic.TRIPS, name, trip, orderly)

    def _anywhere(self):
        return point(self._random.randrange(SIDE), self._random.randrange(SIDE - 1) + 0.5)

    def _now(self):
        return to_time(self._clock()).isoformat()

    def _send(self, topic, key, message, orderly):
        self._post(Outgoing(topic, key, json.dumps(message).encode()), orderly)

    def _post(self, record, orderly=False):
        delays_s = [0]
        if not orderly:
            delays_s = self._random.choices([[0], [0, 0], [0, 2.0], [2.0]], [7, 1, 1, 1])[0]
            if self._random.random() < 0.2:  # as a client with another hash would
                record = record._replace(partition=self._random.randrange(self._bus.partitions[record.topic]))
        for delay_s in delays_s:
            heapq.heappush(self._outbox, (time.monotonic() + delay_s, next(self._numbers), record))

    async def _deliver(self):
        while True:
            due = sorted(entry for entry in self._outbox if entry[0] <= time.monotonic())
            try:
                await self._bus.publish((record for _, _, record in due), timeout_s=3)
            except BusError:
                due = []
            for _, _, record in due:
                heapq.heappop(self._outbox)
                self.history.sent[record.topic].append(record.value)
            await asyncio.sleep(0.05)

    async def _listen(self, follower):
        async for batch in follower:
            for topic, _, records in batch:
                for record in filter(lambda record: record.value, records):
                    self.history.topics[topic].append(record.value)
                    if topic == Topic.REROUTES:
                        self._hear(Reroute.decode(record.value))
                    elif topic == Topic.PLAN_UPDATES and json.loads(record.value)["kind"] == "finished":
                        self.deliveries.finished.add(record.key.decode())
                    elif topic in (Topic.RESULTS, Topic.ROAD_STATE):
                        (self.ended if topic == Topic.RESULTS else self.applied).add(record.key.decode())

    def _hear(self, route):
        self.routed.add(route.vehicle_id)
        self._simulation.fleet.obey(route)
        if stop := self._stops.pop(route.vehicle_id, None):
            fix = {"vehicle_id": route.vehicle_id, "time": self._now(), "speed_mps": 0} | stop
            self._send(Topic.TELEMETRY, route.vehicle_id, fix, orderly=False)
