"""The same random requests to `osrm-routed` and to our OSRM services, on Heidelberg.

Two answers have the same shape if they have the same code, and ours has each of OSRM's fields with the same
JSON type. Fields that only some steps have, which depend on the route, are left out of that.
"""

import random
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
import orjson

from benchmarks.peers import osrm
from benchmarks.report import Row
from fleetwire.gateway.answers import Refusal, json_response
from fleetwire.gateway.osrm import options
from fleetwire.gateway.osrm.match import answer_match
from fleetwire.gateway.osrm.nearest import answer_nearest
from fleetwire.gateway.osrm.route import answer_route
from fleetwire.gateway.osrm.table import Table
from fleetwire.gateway.osrm.trip import answer_trip
from fleetwire.stack.ports import HOST, free_port
from graphstore.importers.osm.importer import import_osm
from graphstore.network.reach import connected_edges
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR

_OF_SOME_STEPS = {
    *("classes", "lanes", "ref", "pronunciation", "destinations", "exits", "rotary_name"),
    *("rotary_pronunciation", "exit", "modifier", "in", "out"),
}
_DRAWING = {
    "steps": ["true", "false"],
    "annotations": ["true", "false", "duration,nodes"],
    "geometries": ["polyline", "polyline6", "geojson"],
    "overview": ["simplified", "full", "false", "by_legs"],
}
_CHOICES = {
    "route": _DRAWING | {"alternatives": ["true", "false"], "exclude": ["toll", "ferry"]},
    "table": {"annotations": ["duration", "duration,distance"], "sources": ["all", "0"]},
    "nearest": {"number": ["1", "3"], "radiuses": ["unlimited", "500"]},
    "match": _DRAWING,
    "trip": _DRAWING | {"roundtrip": ["true", "false"], "source": ["first"]},
}


def run(data: Path, quick: bool) -> Iterator[Row]:
    if not osrm.installed():
        print(f"  {osrm.MISSING}")
        return
    source = data / "osm" / f"{'monaco' if quick else 'heidelberg'}.osm.pbf"
    weights, chance = Weights(import_osm(source)), random.Random(0)
    with tempfile.TemporaryDirectory() as folder, _served(osrm.Osrm(source, Path(folder)).prepare()) as peer:
        for service, choices in _CHOICES.items():
            same, lacking, count = 0, set(), 20 if quick else 200
            for _ in range(count):
                points = _points(weights, service, chance)
                query = {name: chance.choice(values) for name, values in choices.items()}
                path = ";".join(f"{lon},{lat}" for lon, lat in points)
                theirs = peer.get(f"/{service}/v1/driving/{path}", params=query).json()
                ours = _ours(weights, service, points, query)
                missing = _shape(theirs) - _shape(ours)
                if ours["code"] != theirs["code"]:
                    missing = {f"{ours['code']} for OSRM's {theirs['code']}"}
                same, lacking = same + (not missing), lacking | missing
            note = f"{count} requests; " + (", ".join(sorted(lacking)) or "no difference")
            yield Row(f"`{service}`: answers of OSRM's shape", 100 * same / count, "%", note=note)


@contextmanager
def _served(peer: osrm.Osrm) -> Iterator[httpx.Client]:
    port, program = free_port(), peer.customize[0].with_name("osrm-routed")
    command = [program, "--algorithm", "mld", "--ip", HOST, "--port", str(port), peer.base]
    with (
        subprocess.Popen(command, stdout=subprocess.DEVNULL) as server,
        httpx.Client(base_url=f"http://{HOST}:{port}", trust_env=False) as client,
    ):
        try:
            while server.poll() is None:
                with suppress(httpx.ConnectError):
                    client.get("/")
                    break
                time.sleep(0.1)
            yield client
        finally:
            server.terminate()


def _points(weights: Weights, service: str, chance: random.Random) -> options.Coordinates:
    """Junctions of through roads; for `match`, every fifth point of a route between two."""
    network = weights.network
    nodes = network.edges.tail[connected_edges(network, CAR) & (network.edges.road_class < 7)]
    count = {"nearest": 1, "match": 2, "route": chance.choice([2, 2, 4])}.get(service, 5)
    chosen = [nodes[chance.randrange(len(nodes))] for _ in range(count)]
    points = [(network.points.lon.item(node), network.points.lat.item(node)) for node in chosen]
    if service == "match":
        answer = _ours(weights, "route", points, {"overview": "full", "geometries": "geojson"})
        line = answer["routes"][0]["geometry"]["coordinates"] if answer["code"] == "Ok" else points
        return [*map(tuple, line[:200:5]), tuple(line[:201][-1])]
    return points


def _ours(weights: Weights, service: str, points: options.Coordinates, query: dict[str, str]) -> Any:
    read, now = getattr(options, f"{service.title()}Options").read(query, len(points)), time.time()
    vehicle = read.vehicle("driving")
    try:
        if service in ("table", "trip"):
            table = Table(weights, vehicle, points, read if service == "table" else options.TableOptions())
            for rows in table.turns():
                table.fill(rows, now, _alone, weights)
            answer = (
                table.answer()
                if service == "table"
                else answer_trip(weights, vehicle, table, read, now, _alone)
            )
        elif service == "nearest":
            answer = answer_nearest(weights.network, vehicle, points, read)
        else:
            answer = (answer_route if service == "route" else answer_match)(
                weights, vehicle, points, read, now, _alone
            )
    except Refusal as refusal:
        answer = {"code": refusal.code, "message": refusal.detail}
    return orjson.loads(json_response(answer).body)


def _alone(*_: object) -> None:
    """There is no other request to give way to."""


def _shape(value: Any, path: str = "") -> set[str]:
    if isinstance(value, dict):
        own = (key for key in value if "steps" not in path or key not in _OF_SOME_STEPS)
        return {found for key in own for found in _shape(value[key], f"{path}.{key}")}
    if isinstance(value, list):
        return {f"{path}[]"} | {found for item in value for found in _shape(item, f"{path}[]")}
    kind = "number" if isinstance(value, int | float) else type(value).__name__
    return set() if value is None else {f"{path}: {kind}"}
