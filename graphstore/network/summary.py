"""A network in figures."""

from typing import Any

import numpy as np

from graphstore.network.model import Network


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
    return {
        "fingerprint": network.fingerprint,
        "nodes": network.node_count,
        "edges": network.edge_count,
        "turns": network.arc_count if network.has_turns else 0,
        "road_km": round(float(edges.length_m[once].sum()) / 1000, 1),
        "restricted_edges": int(np.count_nonzero(edges.rule)),
        "time_zone": network.time_zone,
        "bounds": bounds(network),
        "skipped": {},
        **network.about,
    }
