"""The CPU time of an agent's own work on Porto, as built and as learned, with no servers.

Trips run between random junctions at noon on a Tuesday. A route's time includes snapping, the search,
directions and the messages, and leaves out Kafka, Redis and the trip's stored record. The district is the
`district` suite's, with its trips, closed with no end and for two hours. Mixed fleets take their kinds in
turn, which is the worst order, and are timed after a first round of as many trips. Their baseline is a fleet
of the middle kind alone.
"""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.live.in_process import LoneFleet, district_closure, learn_taxi_drives, random_trips
from benchmarks.report import Row
from graphstore.importers.build import build_network
from graphstore.network.model import Network
from graphstore.routing.router import warm_up


def run(data: Path, quick: bool) -> Iterator[Row]:
    trips = 300 if quick else 5_000
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "porto")
        network = build_network(data / "osm" / "porto.osm.pbf", folder)
        yield from measure("Porto", network, trips)
        if not quick:
            yield from measure("Learned Porto", learn_taxi_drives(data, network, folder), trips)


def measure(name: str, network: Network, trips: int) -> Iterator[Row]:
    for lasts_s, how_long in ((None, "with no end"), (7_200, "for two hours")):
        yield from _district(f"{name}, a district closed {how_long}", network, trips, lasts_s)
    for kinds in (12, 40):
        weights, speeds = np.geomspace(0.01, 0.9, kinds).tolist(), np.linspace(25, 110, kinds).tolist()
        for what, fields in (
            ("length weights", [{"length_weight": weight} for weight in weights]),
            ("top speeds", [{"vehicle_class": {"top_speed_kmh": kmh}} for kmh in speeds]),
        ):
            mixed = _trip_ms(network, trips // 2, lambda number, fields=fields: fields[number % len(fields)])
            alike = _trip_ms(network, trips // 2, lambda _, fields=fields: fields[len(fields) // 2])
            yield Row(f"{name}: a trip among {kinds} {what}", mixed, "ms", "with one", alike, at_most=2)


def _district(name: str, network: Network, trips: int, lasts_s: float | None) -> Iterator[Row]:
    lone = LoneFleet(network)
    warm_up(lone.weights)
    lone.start(random_trips(network, 100, seed=2))
    first_ms = 1e3 * lone.start(random_trips(network, trips, seed=1, central=True))[0] / trips
    seconds, routes = lone.tell(district_closure(lone.now, lasts_s))
    note = f"{routes:,} reroutes under {trips:,} trips; {len(lone.fleet.blocked):,} are blocked"
    yield Row(f"{name}: a reroute", 1e3 * seconds / routes, "ms", "a first route", first_ms, 1.5, note=note)
    yield Row(f"{name}: the sweep meanwhile", 100 * lone.sweep()[0] / 30, "% of a core", at_most=1)


def _trip_ms(network: Network, trips: int, more: Callable[[int], dict]) -> float:
    lone = LoneFleet(network)
    lone.start(random_trips(network, trips, 2, more))
    return 1e3 * lone.start(random_trips(network, trips, 1, more))[0] / trips
