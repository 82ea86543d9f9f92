"""One agent's fleet with no servers, for the CPU time of its own work."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from graphstore.learning.drives import DriveReader
from graphstore.learning.evidence import Evidence
from graphstore.learning.gathering import gather
from graphstore.learning.model import teach_folder
from graphstore.live.applied import Applied
from graphstore.locating.events import locate
from graphstore.network.model import Network
from graphstore.network.reach import connected_edges
from graphstore.traffic.profile import free_flow
from graphstore.traffic.weights import Weights
from schemas.base import to_time
from schemas.messages.road_events import RoadEvent
from schemas.messages.trips import Trip
from schemas.settings.rerouting import ReroutingSettings
from schemas.vehicles import CAR
from streams.vehicles.trips.fleet import Fleet

TUESDAY_NOON = 1_800_360_000.0
_WEST, _SOUTH, _EAST, _NORTH = -8.625, 41.145, -8.599, 41.1675  # 2.2 by 2.5 km of central Porto
_CENTRAL_M = 4_000


def learn_taxi_drives(data: Path, network: Network, folder: Path) -> Network:
    """Do to Porto what `fleetwire network learn` does with the recorded taxi drives."""
    reader = DriveReader()
    drives = reader.batches(data / "gps" / "porto-taxi" / "fixes.csv.gz")
    return teach_folder(
        network, folder, free_flow(network), gather(network, Evidence(), drives, reader.tally)
    )


def district_closure(now: float, lasts_s: float | None = None) -> RoadEvent:
    ring = [[_WEST, _SOUTH], [_EAST, _SOUTH], [_EAST, _NORTH], [_WEST, _NORTH], [_WEST, _SOUTH]]
    location = {"geometry": {"type": "Polygon", "coordinates": [ring]}}
    ends_at = to_time(now + lasts_s) if lasts_s else None
    return RoadEvent(
        event_id="district", time=to_time(now), kind="closure", location=location, ends_at=ends_at
    )


def random_ends(
    network: Network, count: int, seed: int, within_m: float = np.inf, central: bool = False
) -> list:
    """Pairs of junctions as [lat, lon], 500 m to `within_m` apart. `central` ones lie around the district."""
    points, chance, pairs = network.points, np.random.default_rng(seed), []
    nodes = np.unique(network.edges.tail[connected_edges(network, CAR)])
    if central:
        north, east = points.lat[nodes] - (_SOUTH + _NORTH) / 2, points.lon[nodes] - (_WEST + _EAST) / 2
        nodes = nodes[111_195 * np.hypot(north, east * np.cos(np.radians(_SOUTH))) < _CENTRAL_M]
    while len(pairs) < count:
        ends = nodes[chance.integers(len(nodes), size=(count, 2))]
        lat, lon = points.lat[ends], points.lon[ends]
        apart_m = 111_195 * np.hypot(np.diff(lat), np.diff(lon) * np.cos(np.radians(lat[:, :1])))[:, 0]
        pairs += np.dstack((lat, lon))[(apart_m > 500) & (apart_m < within_m)].tolist()
    return pairs[:count]


def random_trips(
    network: Network, count: int, seed: int, more: Callable[[int], dict] = lambda _: {}, central: bool = False
):
    """`more(number)` gives a trip's other fields."""
    return [
        Trip(
            vehicle_id=f"v{seed}-{number}",
            trip_id="1",
            origin={"lat": origin[0], "lon": origin[1]},
            stops=[{"lat": stop[0], "lon": stop[1]}],
            **more(number),
        )
        for number, (origin, stop) in enumerate(random_ends(network, count, seed, central=central))
    ]


class LoneFleet:
    """Each method returns its CPU seconds and the routes that it gave. The clock moves only when told."""

    def __init__(self, network: Network) -> None:
        self.now, self.weights = TUESDAY_NOON, Weights(network)
        self.fleet = Fleet(self.weights, lambda: self.now, ReroutingSettings())

    def start(self, trips: Sequence[Trip]) -> tuple[float, int]:
        began = time.process_time()
        for trip in trips:
            self.fleet.submit(trip)
        return self._settle(began)

    def tell(self, event: RoadEvent) -> tuple[float, int]:
        incident, began = locate(self.weights.network, event), time.process_time()
        self.fleet.react([Applied.to(self.weights, incident, self.weights.version + 1)])
        return self._settle(began)

    def sweep(self) -> tuple[float, int]:
        """The next of the passes that come every 30 seconds."""
        self.now, began = self.now + 30, time.process_time()
        self.fleet.sweep(len(self.fleet.journeys))
        return self._settle(began)

    def _settle(self, began: float) -> tuple[float, int]:
        while self.fleet.agenda:
            self.fleet.work(40)
        return time.process_time() - began, sum(
            bool(each.status) for each in self.fleet.drain().announcements
        )
