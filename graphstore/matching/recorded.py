"""Matches recorded drives."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from graphstore.matching.matcher import Fixes, Matcher, Traversals
from graphstore.matching.state import MATCHED
from graphstore.network.access import check_known
from graphstore.network.geometry import trace
from graphstore.network.model import Network
from graphstore.network.nearby import require_coordinates
from schemas.base import to_time
from schemas.messages.telemetry import Telemetry
from schemas.vehicles import CAR, VehicleClass


def match_drives(
    network: Network, fixes: Sequence[Telemetry], vehicle: VehicleClass = CAR
) -> list[dict[str, Any]]:
    """A summary for each vehicle. Each of its `paths` is an unbroken part of the drive, in whole edges."""
    require_coordinates(network)
    check_known(network, vehicle)
    by_vehicle: dict[str, list[Telemetry]] = {}
    for fix in fixes:
        by_vehicle.setdefault(fix.vehicle_id, []).append(fix)
    return [_match_drive(network, drive, vehicle.kind == "bike") for drive in by_vehicle.values()]


def _match_drive(network: Network, fixes: Sequence[Telemetry], bike: bool) -> dict[str, Any]:
    rows = [(f.time.timestamp(), f.lat, f.lon, f.speed_mps, f.heading_deg, f.accuracy_m) for f in fixes]
    matcher = Matcher(network)
    matches, begun = matcher.match(Fixes(0, *np.array(rows, np.float64).T)._replace(bike=bike), np.inf)
    driven = begun.joined(matcher.release([0]))
    return {
        "vehicle_id": fixes[0].vehicle_id,
        "fixes": len(fixes),
        "matched": int((matches.status == MATCHED).sum()),
        "paths": list(_paths(network, driven)),
    }


def _paths(network: Network, driven: Traversals) -> Iterator[dict[str, Any]]:
    edges = network.edges
    breaks = np.flatnonzero(edges.head[driven.edge[:-1]] != edges.tail[driven.edge[1:]]) + 1
    for part in filter(len, np.split(np.arange(len(driven.edge)), breaks)):
        line = trace(network, driven.edge[part], 0, 1)
        yield {
            "start": to_time(driven.entry_time[part[0]]),
            "end": to_time(driven.entry_time[part[-1]] + float(driven.duration_s[part[-1]])),
            "distance_m": round(float(edges.length_m[driven.edge[part]].sum()), 1),
            "nodes": line.nodes,
            "polyline6": line.polyline6,
        }
