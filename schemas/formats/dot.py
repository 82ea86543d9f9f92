"""Restocking problems as Graphviz DOT, and their plans drawn over them."""

import re
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import Any

import orjson
import pydot
from pydot.dot_parser import GraphParser
from pyparsing import ParseBaseException

from schemas.errors import InputError
from schemas.problems.restock import (
    UNNAMED_GOOD,
    Node,
    RestockPlan,
    RestockProblem,
    Road,
    Truck,
    by_good,
)
from schemas.tables.documents import parse_json

MAX_DEPTH = 6  # the parser's work doubles with each level

Attributes = dict[str, Any]

_LOOKS = {"warehouse": ("box", "#f2b134"), "store": ("ellipse", "#8ecae6"), "joint": ("circle", "#eeeeee")}
_COLOURS = {"load": "#d1495b", "unload": "#00798c", "finish": "#555555"}
_ALIASES = {"distance": "distance_km", "time": "time_min"}


def parse_dot(text: str, name: str, capacity: int | None = None) -> RestockProblem:
    """`capacity` is that of the truck, where the file gives none. Raises InputError."""
    # Quoted text and comments are passed over, so that their braces close nothing.
    marks = re.findall(r'"(?:[^"\\]|\\.)*"|/\*.*?(?:\*/|$)|(?://|#)[^\n]*|([{}])', text, re.DOTALL)
    if max(accumulate((mark == "{") - (mark == "}") for mark in marks), default=0) > MAX_DEPTH:
        raise InputError(f"{name}: its subgraphs are nested too deeply; the limit is {MAX_DEPTH}")
    try:
        graph = GraphParser.parser.parse_string(text, parse_all=True)[0]
    except ParseBaseException as error:
        raise InputError(
            f"{name}, line {error.lineno}: not valid DOT, near {error.line.strip()[:60]!r}"
        ) from None
    except RecursionError:
        raise InputError(f"{name}: its subgraphs are nested too deeply") from None
    reader = _Reader(name, one_way=graph.get_type() == "digraph")
    settings = reader.read(graph, {}, {})
    if "trucks" in settings:
        trucks = parse_json(settings["trucks"], f"{name}, trucks")
    elif capacity is None and "capacity" not in settings:
        raise InputError(
            f"{name}: the truck has no capacity; pass --capacity, or put capacity=20 in the graph"
        )
    else:
        trucks = [
            {"capacity": capacity} | settings | {"id": "truck", "load": _goods(settings.get("load", "0"))}
        ]
    if settings.get("vehicle_class", "").startswith("{"):
        settings["vehicle_class"] = parse_json(settings["vehicle_class"], f"{name}, vehicle_class")
    nodes = [_node(node, attributes, name) for node, attributes in reader.nodes.items()]
    return RestockProblem.parse(
        settings | {"nodes": nodes, "roads": reader.roads or None, "trucks": trucks}, name
    )


class _Reader:
    def __init__(self, name: str, one_way: bool) -> None:
        self._name, self._one_way = name, one_way
        self.nodes: dict[str, Attributes] = {}
        self.roads: list[Road] = []

    def read(self, graph: pydot.Graph, node_defaults: Attributes, edge_defaults: Attributes) -> Attributes:
        """Returns the graph's own attributes."""
        defaults = {"graph": _attributes(graph), "node": dict(node_defaults), "edge": dict(edge_defaults)}
        statements: list[Any] = [*graph.get_nodes(), *graph.get_edges(), *graph.get_subgraphs()]
        for item in sorted(statements, key=lambda item: item.get_sequence()):
            if isinstance(item, pydot.Graph):
                self.read(item, defaults["node"], defaults["edge"])
            elif isinstance(item, pydot.Edge):
                self._edge(item, defaults["node"], defaults["edge"] | _attributes(item))
            elif item.get_name() in defaults:
                defaults[item.get_name()] |= _attributes(item)
            else:
                self.nodes.setdefault(_unquoted(item.get_name()), dict(defaults["node"])).update(
                    _attributes(item)
                )
        return defaults["graph"]

    def _edge(self, edge: pydot.Edge, node_defaults: Attributes, attributes: Attributes) -> None:
        tail, head = edge.get_source(), edge.get_destination()
        if not (isinstance(tail, str) and isinstance(head, str)):
            raise InputError(f"{self._name}: an edge leads to a group of nodes; give each road its own edge")
        if "segment" in attributes:  # part of a drawn plan
            return
        ends = {"from_node": _unquoted(tail), "to_node": _unquoted(head)}
        for node in ends.values():
            self.nodes.setdefault(node, dict(node_defaults))
        one_way = self._one_way and attributes.get("dir") not in ("both", "none")
        self.roads.append(
            Road.parse({"one_way": one_way} | attributes | ends, f"{self._name}, edge {tail} to {head}")
        )


def _unquoted(text: object) -> str:
    word = str(text)
    return re.sub(r'\\(["\\])', r"\1", word[1:-1]) if len(word) > 1 and word[0] == word[-1] == '"' else word


def _attributes(item: pydot.Common) -> Attributes:
    named = {_unquoted(key).lower(): _unquoted(value) for key, value in item.get_attributes().items()}
    return {_ALIASES.get(key, key): value for key, value in named.items() if value != ""}


def _goods(text: str) -> Any:
    """`20`, or `milk:20, bread:5`."""
    pairs = (part.rpartition(":") for part in text.split(","))
    return {good.strip(): units.strip() for good, _, units in pairs} if ":" in text else text


def _node(node: str, attributes: Attributes, name: str) -> Node:
    position = dict(zip(("x_km", "y_km"), attributes.get("pos", "").rstrip("!").split(","), strict=False))
    goods = {role: _goods(attributes[role]) for role in ("supply", "demand") if role in attributes}
    return Node.parse(
        (position if len(position) == 2 else {}) | attributes | goods | {"id": node}, f"{name}, node {node}"
    )


def dot_text(problem: RestockProblem, plan: RestockPlan | None = None) -> str:
    """`neato -n -Tpng` draws it, and `parse_dot` reads the problem back."""
    settings: Attributes = {"cost_per_km": problem.cost_per_km, "cost_per_hour": problem.cost_per_hour}
    if problem.roads is None:
        settings["vehicle_class"] = problem.vehicle_class.model_dump_json()
        settings["depart_at"] = problem.depart_at and problem.depart_at.isoformat()
    truck = problem.trucks[0]
    if problem.trucks == [Truck(id="truck", capacity=truck.capacity, start=truck.start)]:
        settings |= {"capacity": truck.capacity, "start": truck.start}
    else:
        settings["trucks"] = orjson.dumps(
            [t.model_dump(exclude_defaults=True) for t in problem.trucks]
        ).decode()
    lines = [f"graph {_listed(settings)}", 'node [style="filled"]', 'edge [color="#bbbbbb"]']
    lines += [f"{_quoted(node.id)} {_listed(_drawn(node))}" for node in problem.nodes]
    for road in problem.roads or []:
        attributes: Attributes = {"distance_km": road.distance_km, "time_min": road.time_min}
        attributes |= {"one_way": "true", "dir": "forward"} if road.one_way else {}
        lines.append(f"{_quoted(road.from_node)} -- {_quoted(road.to_node)} {_listed(attributes)}")
    lines += _segments(plan) if plan else []
    return "graph restock {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def _drawn(node: Node) -> Attributes:
    shape, colour = _LOOKS[node.kind]
    return {
        "type": node.kind,
        "supply": _written(by_good(node.supply)),
        "demand": _written(by_good(node.demand)),
        "service_s": node.service_s or None,
        "lat": node.lat,
        "lon": node.lon,
        "pos": None if node.x_km is None else f"{node.x_km},{node.y_km}",
        "shape": shape,
        "fillcolor": colour,
    }


def _segments(plan: RestockPlan) -> Iterator[str]:
    for number, segment in enumerate(plan.segments, 1):
        label = f"{number}: {segment.action} {_written(segment.goods) or ''}".strip()
        colour = _COLOURS[segment.action]
        looks = {"segment": number, "truck": segment.truck, "label": label, "dir": "forward"}
        looks |= {"color": colour, "fontcolor": colour, "penwidth": 2}
        yield f"{_quoted(segment.from_node)} -- {_quoted(segment.to_node)} {_listed(looks)}"


def _written(goods: dict[str, int]) -> str | None:
    return ", ".join(str(n) if good == UNNAMED_GOOD else f"{good}:{n}" for good, n in goods.items()) or None


def _quoted(value: object) -> str:
    return '"' + str(value).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _listed(attributes: Mapping[str, object]) -> str:
    return (
        "["
        + ", ".join(f"{key}={_quoted(value)}" for key, value in attributes.items() if value is not None)
        + "]"
    )
