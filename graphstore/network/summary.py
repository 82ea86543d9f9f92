"""A network in figures."""

from typing import Any

import numpy as np

from graphstore.network.model import BIKES_ONLY, Network


def bounds(network: Network) -> list[float] | None:
    """West, south, east and north, as in GeoJSON; None without coordinates."""
    lat, lon = network.points.lat, network.points.lon
    return (
        [float(x) for x in (lon.min(), lat.min(), lon.max(), lat.max())] if network.has_coordinates else None
    )


def summarize(network: Network) -> dict[str, Any]:
    """What `network build` and `network info` print."""
    edges = network.edges
    once = np.arange(network.edge_count) < edges.reverse
    for_motors = edges.flags & BIKES_ONLY == 0
    is_road = for_motors | np.append(for_motors, False)[np.minimum(edges.reverse, network.edge_count)]
    restricts = np.array([any(ban.kinds != ("bike",) for ban in rule) for rule in network.rules])
    return {
        "fingerprint": network.fingerprint,
        "nodes": network.node_count,
        "edges": network.edge_count,
        "turns": network.arc_count if network.has_turns else 0,
        "road_km": round(float(edges.length_m[once & is_road].sum()) / 1000, 1),
        "bike_path_km": round(float(edges.length_m[once & ~is_road].sum()) / 1000, 1),
        "restricted_edges": int(np.count_nonzero(restricts[edges.rule] & for_motors)),
        "time_zone": network.time_zone,
        "bounds": bounds(network),
        **({"built_without": list(network.lacks)} if network.lacks else {}),
        "skipped": {},
        **network.about,
    }
