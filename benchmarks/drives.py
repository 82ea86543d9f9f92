"""Drives with a known true path, for judging the map matcher."""

from pathlib import Path

import numpy as np

from graphstore.importers.edge_list import Road, network_from_edges
from graphstore.matching.matcher import Fixes, Matcher
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.geometry import position
from graphstore.network.model import Network, Place
from graphstore.network.reach import connected_edges
from schemas.vehicles import CAR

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


def wander(network: Network, seconds: int, random: np.random.Generator) -> tuple[np.ndarray, list[int]]:
    """A drive at free-flow speeds that mostly keeps to its road. Rows of lat, lon and edge, one a second."""
    edges = network.edges
    path = [int(random.choice(np.flatnonzero(connected_edges(network, CAR))))]
    ends = [edges.duration_s[path[0]] / 2]
    while ends[-1] <= seconds:
        last, node = path[-1], edges.head[path[-1]]
        onward = np.arange(edges.first_out[node], edges.first_out[node + 1])
        onward = onward[connected_edges(network, CAR)[onward]]
        odds = (1 + 4 * (edges.way[onward] == edges.way[last])) / (1.0 + edges.road_class[onward]) ** 2
        odds[(onward == edges.reverse[last]) | np.isin(onward, path[-30:])] *= 1e-6
        path.append(int(random.choice(onward, p=odds / odds.sum())))
        ends.append(ends[-1] + edges.duration_s[path[-1]])
    rows = []
    for second, step in enumerate(np.searchsorted(ends, np.arange(seconds), "right")):
        fraction = 1 - (ends[step] - second) / edges.duration_s[path[step]]
        rows.append((*position(network, Place(path[step], fraction)), path[step]))
    return np.array(rows), path[: step + 1]


def with_noise(
    rows: np.ndarray, sigma_m: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes with independent Gaussian errors."""
    north, east = random.normal(0, sigma_m / METRES_PER_DEGREE, (2, *rows.shape[:-1]))
    return rows[..., 0] + north, rows[..., 1] + east / np.cos(np.radians(rows[..., 0]))
