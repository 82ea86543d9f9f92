"""Builds the search graph.

Banned sequences of edges are matched as Aho and Corasick match words: a vertex stands for the longest end of
the route so far that begins some banned sequence. So restrictions that overlap are all enforced.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64, I64
from graphstore.network.model import NONE, Edges, Network, SearchGraph
from graphstore.network.ranges import firsts, group, spread
from graphstore.network.rules import Ban, Rule
from schemas.errors import InputError

Path = tuple[int, ...]  # edges in driving order
TurnCost = Callable[[I64, I64], F64]  # seconds, from the edges left and the edges entered


def node_graph(edges: Edges) -> SearchGraph:
    """Every turn is allowed and free."""
    count, nodes = len(edges.tail), np.arange(len(edges.first_out) - 1)
    arcs = (edges.tail, edges.head, np.arange(count), np.zeros(count), np.zeros(count))
    return _search_graph(arcs, edges.head, nodes, np.full(len(nodes), NONE))


def with_turns(
    network: Network,
    turn_cost: TurnCost,
    u_turn_s: float,
    banned: Iterable[tuple[Path, Rule]],
    node_rules: Mapping[int, Rule],
) -> Network:
    """Expand the turns. A banned path's rule bars its last turn; a node's rule bars passing through it."""
    edges = network.edges
    bans: dict[Path, Rule] = defaultdict(tuple)
    for path, rule in banned:
        bans[path] += rule
    histories = sorted({path[:length] for path in bans for length in range(2, len(path))})
    vertex_edge = np.array([*range(network.edge_count), *(history[-1] for history in histories)])
    vertex_node = edges.head[vertex_edge]

    degrees = np.diff(edges.first_out)[vertex_node]
    first_arc = firsts(degrees)
    tail, position = spread(degrees)
    edge = edges.first_out[vertex_node[tail]] + position
    head = edge.copy()
    arc_rules: dict[int, Rule] = defaultdict(tuple)
    vertices = {history: network.edge_count + index for index, history in enumerate(histories)}
    for history, vertex in (vertices | {path[:1]: path[0] for path in bans}).items():
        for arc in range(first_arc[vertex], first_arc[vertex + 1]):
            ends = [(*history[start:], int(edge[arc])) for start in range(len(history))]
            head[arc] = next((vertices[end] for end in ends if end in vertices), edge[arc])
            arc_rules[arc] = tuple(ban for end in ends for ban in bans.get(end, ()))
    passing = np.isin(vertex_node, list(node_rules))[tail] & (edges.reverse[vertex_edge[tail]] != edge)
    for arc in np.flatnonzero(passing).tolist():
        arc_rules[arc] += node_rules[int(vertex_node[tail[arc]])]

    rules, rule_ids = _number_rules(network.rules, arc_rules, len(tail))
    kept = rule_ids >= 0
    tail, edge = tail[kept], edge[kept]
    arcs = (tail, head[kept], edge, turn_cost(vertex_edge[tail], edge), rule_ids[kept])
    search = _search_graph(arcs, np.arange(network.edge_count), vertex_node, vertex_edge)
    return replace(network, search=search, rules=rules, has_turns=True, u_turn_s=u_turn_s)


def _number_rules(
    known: tuple[Rule, ...], arc_rules: Mapping[int, Rule], arc_count: int
) -> tuple[tuple[Rule, ...], I64]:
    """All rules, and each arc's index in them: -1 where nobody may ever turn."""
    numbers = {rule: index for index, rule in enumerate(known)}
    rule_ids = np.zeros(arc_count, np.int64)
    for arc, bans in arc_rules.items():
        rule = tuple(sorted(set(bans)))
        rule_ids[arc] = -1 if Ban() in rule else numbers.setdefault(rule, len(numbers))
    if len(numbers) > 2**16:
        raise InputError(f"the map has more than {2**16} different access rules")
    return tuple(numbers), rule_ids


def _search_graph(
    arcs: tuple[NDArray[Any], ...], vertex_after: NDArray[Any], node: NDArray[Any], vertex_edge: NDArray[Any]
) -> SearchGraph:
    tail, head, edge = (array.astype(np.uint32) for array in arcs[:3])
    return SearchGraph(
        firsts(np.bincount(tail, minlength=len(node))),
        tail,
        head,
        edge,
        arcs[3].astype(np.float32),
        arcs[4].astype(np.uint16),
        vertex_after.astype(np.uint32),
        node.astype(np.uint32),
        vertex_edge.astype(np.uint32),
        *group(head, len(node)),
        *group(edge, len(vertex_after)),
    )
