"""Drives with a known true path, for judging the map matcher."""

from pathlib import Path

import numpy as np

from graphstore.importers.edge_list import Road, network_from_edges
from graphstore.matching.matcher import Fixes, Matcher
from graphstore.network.model import Network

START = 1_700_000_000.0


def load_kubicka(folder: Path) -> tuple[Network, np.ndarray, set[int]]:
    """The network, the track as rows of lon, lat and seconds, and the edges of the true route."""
    nodes, track = np.loadtxt(folder / "00000000.nodes"), np.loadtxt(folder / "00000000.track")
    arcs, route = (np.loadtxt(folder / f"00000000.{name}", int).tolist() for name in ("arcs", "route"))
    network = network_from_edges([Road(*arc) for arc in arcs], dict(enumerate(nodes[:, ::-1].tolist())))
    ids = network.points.source_id
    pairs = zip(ids[network.edges.tail].tolist(), ids[network.edges.head].tolist(), strict=True)
    edge_of = {pair: edge for edge, pair in enumerate(pairs)}
    return network, track, {edge_of[tuple(arcs[arc])] for arc in route}


def match_track(network: Network, track: np.ndarray) -> set[int]:
    matcher = Matcher(network)
    _, driven = matcher.match(Fixes(0, START + track[:, 2], track[:, 1], track[:, 0]), START + track[-1, 2])
    return {*driven.edge.tolist(), *matcher.release([0]).edge.tolist()}


def found_and_added(network: Network, true: set[int], matched: set[int]) -> tuple[float, float]:
    """The lengths rightly and wrongly matched, in per cent of the true route's."""
    found, added, whole = (
        network.edges.length_m[list(e)].sum() for e in (true & matched, matched - true, true)
    )
    return 100 * found / whole, 100 * added / whole
