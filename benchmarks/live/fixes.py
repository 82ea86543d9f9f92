"""Telemetry of vehicles that drive the beginning of their routes, on time, with GPS noise."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from graphstore.network.earth import METRES_PER_DEGREE, bearing_deg, distance_m
from graphstore.network.model import Network
from schemas.base import to_time
from schemas.topics import Topic
from streams.bus.records import Outgoing

SECONDS = 200
POINTS = 400  # of the route; a vehicle that gets further in that time stays at the last
NOISE_M = 5.0
_FIX = b'{"vehicle_id":"%s","time":"%s","lat":%.6f,"lon":%.6f,"speed_mps":%.1f,"heading_deg":%.0f}'


class Drive(NamedTuple):
    """Where the vehicle is at each of its first SECONDS + 1 seconds."""

    lat: np.ndarray
    lon: np.ndarray

    @classmethod
    def along(cls, network: Network, route: Mapping[str, Any]) -> "Drive":
        points = network.points
        found = points.by_id[_sorted_ids(network).searchsorted(route["nodes"][:POINTS])]
        lat, lon = points.lat[found], points.lon[found]
        metres = np.concatenate(([0], np.cumsum(distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]))))
        steps = np.cumsum(
            [(0, 0), *((s["duration_s"], s["distance_m"]) for s in route["legs"][0]["steps"])], 0
        )
        driven = np.interp(np.arange(SECONDS + 1), *steps.T)
        return cls(np.interp(driven, metres, lat), np.interp(driven, metres, lon))


@cache
def _sorted_ids(network: Network) -> np.ndarray:
    return network.points.source_id[network.points.by_id]


def each_second(
    drives: Mapping[str, Drive], start: float, seconds: range, seed: int
) -> Iterator[list[Outgoing]]:
    """One fix of every vehicle for each of these seconds after `start`."""
    chance, names = np.random.default_rng(seed), [name.encode() for name in drives]
    lat, lon = (np.array(column) for column in zip(*drives.values(), strict=True))
    for second in seconds:
        here, there = (lat[:, second], lon[:, second]), (lat[:, second + 1], lon[:, second + 1])
        north, east = chance.normal(0, NOISE_M / METRES_PER_DEGREE, (2, len(names)))
        columns = here[0] + north, here[1] + east / np.cos(np.radians(here[0]))
        columns += distance_m(*here, *there), bearing_deg(*here, *there)
        time = to_time(start + second).isoformat().encode()
        yield [
            Outgoing(Topic.TELEMETRY, name, _FIX % (name, time, *values))
            for name, *values in zip(names, *(column.tolist() for column in columns), strict=True)
        ]
