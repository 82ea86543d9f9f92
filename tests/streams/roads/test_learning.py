"""Live learning through Kafka and Redis, and its way into the folder."""

import asyncio

import numpy as np
import pytest

from fleetwire.cli.commands.network_learn import _running_evidence
from graphstore.learning.evidence import Evidence, stored_evidence
from graphstore.learning.model import teach_folder
from graphstore.live.layout import pack_speeds
from graphstore.live.replica import Replica
from graphstore.matching.matcher import Traversals
from graphstore.network.folder import load_network, save_network
from graphstore.traffic.changes import LearnedSpeeds
from graphstore.traffic.profile import free_flow, rush_hour
from graphstore.traffic.ranges import Spread
from graphstore.traffic.weights import Weights
from streams.bus.clients import connect_redis_blocking
from streams.roads.engine import Engine
from streams.roads.speeds import SpeedAgent, SpeedStore, traversal_records
from streams.roads.store import RoadStore
from tests.fixtures.recorded import HOUR, MONDAY, drives_in, traversals_of

NOON = MONDAY + 12 * HOUR


class Process:
    def __init__(self, bus, folder):
        self.bus, self.folder, self.now = bus, folder, NOON
        self.engine = Engine(
            Replica(load_network(folder), connect_redis_blocking(bus.settings), bus.settings.key(""))
        )
        self.agent = SpeedAgent(SpeedStore(RoadStore(bus, lambda: self.now)), self.engine, lambda: self.now)
        self.weights = self.engine.weights

    def pace(self, time=NOON):
        """Over the map's times."""
        edges = np.arange(self.weights.network.edge_count)
        return self.weights.seconds(edges, time).sum() / self.weights.network.edges.duration_s.sum()

    async def until(self, condition):
        async with asyncio.timeout(60):
            while not condition():
                await self.agent.store.ensure_complete()
                await self.agent.learning.tend()
                await self.engine.catch_up(0.02)

    async def see(self, pace, seed=0):
        drives = drives_in(self.weights.network, 60, seed, lambda *_: pace, self.now - 2_400, 1_800)
        await self.agent.learning.take_in(traversals_of(self.weights.network, drives))


@pytest.fixture
def start(bus, city, tmp_path, monkeypatch):
    monkeypatch.setattr("streams.roads.learning._REST", 0)
    save_network(city, tmp_path / "city")
    return lambda: Process(bus, tmp_path / "city")


async def save(process):
    network = load_network(process.folder)
    unsaved = await _running_evidence(network, process.bus.settings)
    teach_folder(network, process.folder, free_flow(network), stored_evidence(network).plus(unsaved))
    return unsaved


async def test_what_one_process_sees_reaches_all_outlives_redis_and_is_saved_once(start, bus):
    owner, other = start(), start()
    await owner.see(1.8)
    await owner.until(lambda: owner.pace() > 1.5)
    await other.until(lambda: other.weights.timing.stamp == owner.weights.timing.stamp)

    await bus.redis.delete(*await bus.redis.keys(bus.settings.key("live:*")))
    restarted = start()
    await restarted.until(lambda: restarted.weights.timing.stamp == owner.weights.timing.stamp)

    assert len((await save(owner)).live) and not len((await save(owner)).live)
    assert Weights(load_network(owner.folder)).timing.stamp == owner.weights.timing.stamp


async def test_roles_take_up_a_rewritten_folder_and_then_notice_a_slow_day(start, city):
    process = start()
    await process.until(lambda: process.weights.version)
    teach_folder(city, process.folder, rush_hour(city), Evidence())
    await process.until(lambda: process.pace(NOON - 3.5 * HOUR) > 1.1)
    teach_folder(city, process.folder, free_flow(city), Evidence(pace=1.5))
    await process.until(lambda: process.pace() >= 1.5)
    await process.see(3)
    process.now += 120
    await process.until(lambda: process.weights.city_pace(process.now) > 1.5)


async def test_speeds_that_the_first_release_learned_outlast_a_new_model_and_are_saved(start, city):
    process, edges, slots = start(), np.uint32([40]), np.uint16([48])
    await process.agent.store.ensure_complete()
    cell = LearnedSpeeds(edges, slots, np.float32([1.0]), np.uint8([3]))
    await process.agent.store.live.put_speeds("learned", pack_speeds(city, cell))
    await process.see(1.8)
    await process.until(lambda: process.pace() > 1.5)
    await save(process)
    for weights in (process.weights, Weights(load_network(process.folder))):
        assert weights.seconds(edges, NOON + 60) == pytest.approx(city.edges.length_m[edges], rel=0.01)


def test_slow_classes_send_no_traversals(city):
    from types import SimpleNamespace as Stub

    from schemas.vehicles import VehicleClass

    classes = [VehicleClass.parse(each) for each in ("bike", {"top_speed_kmh": 5}, "truck")]
    vehicles = {
        n: Stub(vehicle_id="v", journey=Stub(trip=Stub(vehicle_class=c))) for n, c in enumerate(classes)
    }
    sent = [
        len(
            traversal_records(
                city, Traversals(*(np.array([v]) for v in (slot, 40, NOON, 9, False, False))), vehicles
            )
        )
        for slot in vehicles
    ]
    assert sent == [0, 0, 1]


def test_arrivals_are_counted_by_their_place_in_the_range():
    from prometheus_client import REGISTRY

    from streams.vehicles.eta_error import record_arrival

    def read():
        places = ("before_p10", "early", "late", "after_p90")
        counts = [REGISTRY.get_sample_value("fleetwire_eta_arrivals_total", {"place": at}) for at in places]
        return np.array([*counts, REGISTRY.get_sample_value("fleetwire_eta_error_seconds_sum")])

    before = read()
    for actual_s in (400, 590, 700, 800, 900):
        record_arrival(Spread(0.2, 0.35), 600, actual_s)
    assert read() - before == pytest.approx([1, 1, 2, 1, 810])
