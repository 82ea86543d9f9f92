"""Building networks: time beside OSRM, agreement with its routes, and a million nodes.

A build is the whole `fleetwire network build` command in a new process, start-up included. OSRM runs extract,
partition and customize with its car profile and all threads. Both are timed once, by the wall
clock and by CPU time. Agreement is on OSRM's recorded answers for 300 pairs a map.

The large network is the generated city with 1,030 streets each way. A new process routes between 200 random
pairs of positions, timed by the CPU clock with snapping and geometry. Then it closes the middle of 50 of
those routes in turn, and routes again. Memory is resident size: the build's peak, and the router's at the
end, of which the mapped files are shared. Kernels are compiled beforehand.
"""

import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.peers import osrm
from benchmarks.reference import TUESDAY_NOON, agreement
from benchmarks.report import Row
from benchmarks.timing import cpu_ms
from graphstore.importers.osm.importer import import_osm
from graphstore.network.folder import load_network
from graphstore.network.geometry import trace
from graphstore.network.snapping import Snapper
from graphstore.routing.router import router_for
from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights

FLEETWIRE = (sys.executable, "-m", "fleetwire", "network")


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def run(data: Path, quick: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        _build_city(8, Path(scratch, "village"))  # compiles the kernels
        yield from _beside_osrm(data, "monaco" if quick else "porto", Path(scratch))
        for name in ("heidelberg",) if quick else ("porto", "heidelberg", "milan"):
            network = import_osm(data / "osm" / f"{name}.osm.pbf")
            lengths, durations = agreement(network, data / "reference" / f"osrm-{name}.csv")
            within = 100 * np.mean(abs(lengths - 1) <= 0.15)
            yield Row(f"{name.title()}: route lengths within 15% of OSRM's", within, "%", at_least=85)
            yield Row(
                f"{name.title()}: median duration", np.median(durations), "× OSRM's", note="0.7 to 1.4 wanted"
            )
        yield from _large_network(40 if quick else 1_030, Path(scratch))


def _measure(*command: object) -> Cost:
    began = time.perf_counter()
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            raise RuntimeError(f"{command} failed: {output.read().decode()[-2_000:]}")
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def _beside_osrm(data: Path, name: str, scratch: Path) -> Iterator[Row]:
    source = data / "osm" / f"{name}.osm.pbf"
    ours, work = (
        _measure(*FLEETWIRE, "build", source, "--out", scratch / name),
        f"{name.title()}: network build",
    )
    if not osrm.installed():
        yield Row(work, ours.wall_s, "s", note=osrm.MISSING)
        return
    stages = [_measure(*stage) for stage in osrm.Osrm(source, scratch / "osrm").stages]
    yield Row(work, ours.wall_s, "s", "OSRM", sum(stage.wall_s for stage in stages), at_most=0.5)
    yield Row(f"{work}, CPU time", ours.cpu_s, "s", "OSRM", sum(stage.cpu_s for stage in stages))


def _build_city(size: int, folder: Path) -> Cost:
    source = folder.with_suffix(".osm.pbf")
    _measure(*FLEETWIRE, "city", "--size", size, "--out", source)
    return _measure(*FLEETWIRE, "build", source, "--out", folder)


def _large_network(size: int, scratch: Path) -> Iterator[Row]:
    folder = scratch / "city"
    build, network = _build_city(size, folder), load_network(folder)
    city = f"City of {network.node_count:,} nodes"
    yield Row(
        f"{city}: build", build.wall_s, "s", note=f"{network.edge_count:,} edges, {network.arc_count:,} turns"
    )
    yield Row(f"{city}: memory to build", build.peak_mb, "MB")
    yield Row(f"{city}: folder", sum(file.stat().st_size for file in folder.iterdir()) / 2**20, "MB")

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        fresh.submit(_route, scratch / "village", "").result()
        yield from fresh.submit(_route, folder, city).result()


def _route(folder: Path, city: str) -> list[Row]:
    began, network = time.perf_counter(), load_network(folder)
    weights, snapper = Weights(network), Snapper(network)

    def route(ends):
        start, goal = (snapper.snap(network.points.lat[node], network.points.lon[node]) for node in ends)
        leg = router_for(weights).leg(start.places, goal.places, TUESDAY_NOON)
        if leg:
            trace(network, leg.edges, leg.first_fraction, leg.last_fraction)
        return leg

    def reroute(ends, edge):
        closed, always = np.array([edge], np.uint32), np.array([[-np.inf, np.inf]])
        incident = Incident("works", 0.0, "closure", closed, np.ones(1, np.float32), always)
        weights.apply(incident, weights.version + 1)
        route(ends)

    first, *pairs = np.random.default_rng(0).integers(network.node_count, size=(201, 2))
    route(first)
    rows = [Row(f"{city}: from the folder to a first route", time.perf_counter() - began, "s")]
    routes = [cpu_ms(route, [(ends,)]) for ends in pairs]
    closures = [(ends, leg.edges[len(leg.edges) // 2]) for ends in pairs[:51] if (leg := route(ends))]
    reroutes = [cpu_ms(reroute, [closure]) for closure in closures][1:]
    for work, times in (("route", routes), ("closure and a new route", reroutes)):
        rows += [Row(f"{city}: {work}, p{share}", np.percentile(times, share), "ms") for share in (50, 99)]
    return [
        *rows,
        Row(f"{city}: memory to route, each process", _resident_mb("RssAnon"), "MB"),
        Row(f"{city}: memory to route, shared by all", _resident_mb("RssFile"), "MB"),
    ]


def _resident_mb(kind: str) -> float:
    return int(re.search(rf"{kind}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
