"""A folder written by the first release. Every later version must route on it as it stands.

A-b-C-D   High Street is AbC, CD is one-way, and CE is 3 m high.
    | |   No right turn from b into CE, Mo-Fr 07:00-09:00 in Lisbon.
    E-F
"""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest

from graphstore.network.folder import load_network
from graphstore.network.geometry import trace
from graphstore.network.snapping import Snapper
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.vehicles import VehicleClass


@pytest.mark.parametrize(
    ("kind", "utc_hour", "nodes"), [("car", 8, "AbCE"), ("car", 6, "AbCDFE"), ("truck", 8, "AbCDFE")]
)
def test_a_version_1_folder_still_routes(tmp_path, kind, utc_hour, nodes):
    shutil.unpack_archive(Path(__file__).with_name("network_v1.zip"), tmp_path)
    network, vehicle = load_network(tmp_path), VehicleClass.parse(kind)
    assert (network.fingerprint, network.names) == ("0e5967043a3d65ed", ("", "High Street"))
    start, goal = (Snapper(network).snap(*at).places for at in ((41.0, -8.0), (40.9991007, -7.9976168)))
    summer_monday = datetime(2026, 7, 6, utc_hour, 30, tzinfo=UTC).timestamp()
    leg = router_for(Weights(network), vehicle).leg(start, goal, summer_monday)
    assert "".join(map(chr, trace(network, leg.edges, leg.first_fraction, leg.last_fraction).nodes)) == nodes
