"""Distances and bearings on the globe, for scalars and arrays alike."""

import math
from typing import Any

import numpy as np

from graphstore.arrays import F64

EARTH_RADIUS_M = 6_371_008.8
METRES_PER_DEGREE = EARTH_RADIUS_M * math.pi / 180


def distance_m(lat: Any, lon: Any, to_lat: Any, to_lon: Any) -> F64:
    """The great-circle distance."""
    north = np.sin(np.radians(to_lat - lat) / 2) ** 2
    east = np.sin(np.radians(to_lon - lon) / 2) ** 2 * np.cos(np.radians(lat)) * np.cos(np.radians(to_lat))
    return np.asarray(2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(north + east, 1))))


def bearing_deg(lat: Any, lon: Any, to_lat: Any, to_lon: Any) -> F64:
    """Clockwise from north, from 0 to 360. Good for nearby points."""
    return np.asarray(np.degrees(np.arctan2((to_lon - lon) * np.cos(np.radians(lat)), to_lat - lat)) % 360)


def turn_deg(bearing: Any, to_bearing: Any) -> Any:
    """The change of direction, from -180 (left) to 180 (right)."""
    return (to_bearing - bearing + 180) % 360 - 180
