"""From the source's node and way ids to the network, and back."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from graphstore.arrays import I64, U32
from graphstore.network.model import Network, Place
from graphstore.network.ranges import group
from schemas.errors import InputError

SourceId = int | str


def source_ids(network: Network, points: U32) -> list[SourceId]:
    """The ids that the source gave these points or nodes."""
    ids: list[Any] = network.points.source_id.take(points).tolist()
    return [network.node_labels[index] for index in ids] if network.node_labels else ids


def find_point(network: Network, source_id: SourceId) -> int:
    """The point with this id; below `node_count` it is a node. Raises InputError if there is none."""
    ids, by_id = network.points.source_id, network.points.by_id
    wanted = _stored_id(source_id, network.node_labels)
    if wanted is not None:
        rank = bisect_left(by_id.data, wanted, key=ids.data.__getitem__)
        if rank < len(by_id) and ids[by_id[rank]] == wanted:
            return int(by_id[rank])
    raise InputError(f"node {source_id!r} is not on any road of the network")


def slots_at(network: Network, point: int) -> list[tuple[int, int]]:
    """Every (edge, slot) that begins at, passes or ends at a point."""
    first, slots, edges = _slots_by_point(network)
    found = slice(first[point], first[point + 1])
    return list(zip(edges[found].tolist(), slots[found].tolist(), strict=True))


def places_at(network: Network, source_id: SourceId) -> list[Place]:
    """A source node as places: fraction 0 on each edge that leaves it, 1 on each that arrives.

    A shape point gives a place on each direction of its road. Raises InputError for an unknown id.
    """
    found = slots_at(network, find_point(network, source_id))
    return [Place(edge, float(network.shapes.fraction[slot])) for edge, slot in found]


def edges_along(network: Network, nodes: Sequence[SourceId]) -> list[int]:
    """The edges driven through these source nodes, in order; parallel edges are all given.

    Shape points may be left out. Raises InputError where no road leads from one node straight to the next.
    """
    points = [find_point(network, node) for node in nodes]
    slots = [slots_at(network, point) for point in points]
    edges: list[int] = []
    for index in range(len(nodes) - 1):
        if points[index] == points[index + 1]:
            continue
        pairs = [(end - start, e) for e, start in slots[index] for f, end in slots[index + 1] if e == f]
        pairs = [pair for pair in pairs if pair[0] > 0]
        if not pairs:
            raise InputError(f"no road leads from node {nodes[index]!r} straight to {nodes[index + 1]!r}")
        edges += [edge for steps, edge in pairs if steps == min(pairs)[0] and edge not in edges[-1:]]
    return edges


def edges_of_way(network: Network, way_id: SourceId) -> U32:
    """Both directions of a way. Raises InputError if it is not in the network."""
    wanted = _stored_id(way_id, network.way_labels)
    if wanted is not None and wanted != -1:
        ways, edges = _edges_by_way(network)
        found = edges[ways.searchsorted(wanted, "left") : ways.searchsorted(wanted, "right")]
        if len(found):
            return found
    raise InputError(f"way {way_id!r} is not a road of the network")


def _stored_id(source_id: SourceId, labels: tuple[str, ...]) -> int | None:
    if labels:
        index = bisect_left(labels, str(source_id))
        return index if labels[index : index + 1] == (str(source_id),) else None
    if isinstance(source_id, str):
        source_id = re.sub(r"[.,]0$", "", source_id)  # a data frame writes 7 as 7.0 in a column with blanks
    try:
        return int(source_id) if abs(int(source_id)) < 2**63 else None
    except ValueError:
        return None


@lru_cache(maxsize=2)
def _slots_by_point(network: Network) -> tuple[U32, U32, U32]:
    shapes = network.shapes
    first, slots = group(shapes.point, len(network.points.lat))
    edges = np.repeat(np.arange(network.edge_count, dtype=np.uint32), np.diff(shapes.first_slot))
    return first, slots, edges[slots]


@lru_cache(maxsize=2)
def _edges_by_way(network: Network) -> tuple[I64, U32]:
    edges = np.argsort(network.edges.way, kind="stable").astype(np.uint32)
    return network.edges.way[edges], edges
