"""Geometry for kernels, on a plane that touches the globe at one position. Good for a few kilometres."""

import math

from graphstore.arrays import F64
from graphstore.jit import inlined
from graphstore.network.earth import METRES_PER_DEGREE


@inlined
def metres_per_degree_east(lat: float) -> float:
    return METRES_PER_DEGREE * max(math.cos(math.radians(lat)), 0.01)


@inlined
def flat_distance_m(lat: float, lon: float, to_lat: float, to_lon: float) -> float:
    east, north = (to_lon - lon) * metres_per_degree_east(lat), (to_lat - lat) * METRES_PER_DEGREE
    return math.sqrt(east * east + north * north)


@inlined
def project(
    lats: F64, lons: F64, a: int, b: int, lat: float, lon: float, metres_east: float
) -> tuple[float, float, float, float, float]:
    """The straight piece from point `a` to `b`, seen from a position, in metres east and north.

    Returns where it starts, how far it runs, and the share of it at which it comes nearest.
    """
    x, y = (lons[a] - lon) * metres_east, (lats[a] - lat) * METRES_PER_DEGREE
    dx, dy = (lons[b] - lons[a]) * metres_east, (lats[b] - lats[a]) * METRES_PER_DEGREE
    return x, y, dx, dy, min(max(-(x * dx + y * dy) / max(dx * dx + dy * dy, 1e-12), 0.0), 1.0)
