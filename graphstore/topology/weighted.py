"""The road graph with its weights as edge attributes."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from graphstore.network.ids import source_ids
from graphstore.network.model import BIKES_ONLY, PRIVATE, ROAD_CLASSES
from graphstore.topology.library import directed_graph
from graphstore.traffic.weights import Weights

_NOT_XML = re.compile("[\x00-\x1f\ufffe\uffff]")


def weighted_graph(weights: Weights, time: float) -> Any:
    """An `igraph.Graph` of junctions and directed roads, numbered as in the network, as they are at `time`.

    It knows no turns: those are arcs of the search graph.
    """
    network, edges = weights.network, weights.network.edges
    nodes, every_edge = np.arange(network.node_count, dtype=np.uint32), np.arange(network.edge_count)
    graph = directed_graph(network.node_count, edges.tail, edges.head)
    graph["network"], graph["weights_version"] = network.fingerprint, str(weights.version)
    graph["credit"] = network.about.get("credit", "")
    graph.vs["node"] = [_text(node) for node in source_ids(network, nodes)]  # ids may pass 2**53
    if network.has_coordinates:
        graph.vs["lat"], graph.vs["lon"] = (axis[nodes].tolist() for axis in network.points[1:3])
    names, ways = [_text(name) for name in network.names], network.way_labels
    graph.es["way"] = ["" if way == -1 else _text(ways[way] if ways else way) for way in edges.way.tolist()]
    graph.es["name"], graph.es["ref"] = ([names[i] for i in ids.tolist()] for ids in (edges.name, edges.ref))
    graph.es["road_class"] = [ROAD_CLASSES[index] for index in edges.road_class.tolist()]
    graph.es["bikes_only"], graph.es["private"] = (
        (edges.flags & flag > 0).tolist() for flag in (BIKES_ONLY, PRIVATE)
    )
    graph.es["length_m"], graph.es["toll"] = edges.length_m.tolist(), edges.toll.tolist()
    graph.es["free_flow_s"] = edges.duration_s.tolist()
    graph.es["duration_s"] = weights.seconds(every_edge, time).tolist()
    graph.es["closed"] = weights.closed(every_edge, time).tolist()
    return graph


def write_graphml(graph: Any, path: Path) -> None:
    """Write the whole file or nothing."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            graph.write_graphml(file)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _text(value: object) -> str:
    return _NOT_XML.sub(" ", str(value))
