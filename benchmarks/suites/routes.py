"""Routes on Porto beside OSRM, Valhalla and Dijkstra's algorithm; matrices for planners; and start-up.

The routes join the 300 pairs of positions that OSRM's answers were recorded for, and are timed by the CPU
clock after a warm-up on the same pairs reversed. From coordinates means with snapping and a polyline.

Time-dependent routes use the built-in rush-hour profile on a Tuesday. Every three hours of the day, from
02:00, the 300 leave within a quarter of an hour, as a fleet's would; the time counts building the bounds for
that hour. Scattered routes leave at random times of the week, so that no bound is shared. The Dijkstra is our
own compiled search with no potentials, which stops at the goal; it and Valhalla (depart-at, on its own
speeds) get every tenth pair. Start-up is the wall time of a whole command, the least of three; a first run
has no kernels.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.learned import learned_porto
from benchmarks.peers import osrm, valhalla
from benchmarks.report import Row
from benchmarks.timing import cpu_ms
from graphstore.importers.build import build_network
from graphstore.network.folder import load_network
from graphstore.network.geometry import trace
from graphstore.network.model import Place
from graphstore.network.reach import connected_edges
from graphstore.network.snapping import Snapper
from graphstore.routing.matrices.periods import period_matrix
from graphstore.routing.router import router_for, warm_up
from graphstore.routing.search.driving import goal_records, start_records
from graphstore.routing.search.searcher import Ends
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR

TUESDAY = datetime.fromisoformat("2026-01-06T00:00Z").timestamp()  # Porto keeps UTC in winter


def run(data: Path, quick: bool) -> Iterator[Row]:
    source = data / "osm" / "porto.osm.pbf"
    table = np.loadtxt(data / "reference" / "osrm-porto.csv", delimiter=",", skiprows=1)
    pairs = table[: 30 if quick else None, [1, 0, 3, 2]].reshape(-1, 2, 2).tolist()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        build_network(source, scratch / "porto")
        network = load_network(scratch / "porto")
        peer_ms = _osrm_ms(pairs, source, scratch)
        yield from _static(network, pairs, peer_ms)
        yield from _time_dependent(network, pairs, source, scratch)
        yield from _scattered(network, learned_porto(data, scratch), pairs, peer_ms.get("CH"))
        yield from _matrices(network, (50,) if quick else (200, 5_000))
        yield from _start_up(scratch, pairs[0], quick)


def _from_coordinates(router):
    snapper = Snapper(router.network)

    def route(start, goal, depart_at=TUESDAY):
        leg = router.leg(snapper.snap(*start).places, snapper.snap(*goal).places, depart_at)
        return trace(router.network, leg.edges, leg.first_fraction, leg.last_fraction).polyline6

    return route


def _warmed(work, pairs):
    cpu_ms(work, [pair[::-1] for pair in pairs])
    return cpu_ms(work, pairs)


def _osrm_ms(pairs, source, scratch) -> dict[str, float]:
    """A route's time in each of OSRM's modes; none if it is not installed."""
    if not osrm.installed():
        return {}
    from osrm import RouteParameters

    def route(engine, *ends):
        coordinates = [(lon, lat) for lat, lon in ends]
        return engine.Route(RouteParameters(coordinates=coordinates, overview="full", geometries="polyline6"))

    peer = osrm.Osrm(source, scratch / "osrm").prepare().contract()
    return {mode: _warmed(partial(route, peer.load(mode)), pairs) for mode in ("CH", "MLD")}


def _static(network, pairs, peer_ms) -> Iterator[Row]:
    ours = _warmed(_from_coordinates(router_for(Weights(network))), pairs)
    work = "Porto: route with geometry, from coordinates"
    if not peer_ms:
        yield Row(work, ours, "ms", note=osrm.MISSING)
    for mode, theirs in peer_ms.items():
        yield Row(work, ours, "ms", f"OSRM {mode}", theirs, at_most=0.5)


def _scattered(network, learned, pairs, static_ms) -> Iterator[Row]:
    times = TUESDAY + np.random.default_rng(0).uniform(0, 7 * 86_400, len(pairs))
    cases = [(*pair, depart_at) for pair, depart_at in zip(pairs, times, strict=True)]
    for name, weights in (("rush hour", Weights(network, rush_hour(network))), ("learned", Weights(learned))):
        warm_up(weights)
        ours = cpu_ms(_from_coordinates(router_for(weights)), cases)
        work = f"Porto, {name}: time-dependent route from coordinates, at scattered times"
        yield Row(work, ours, "ms", "OSRM CH, static", static_ms, at_most=2 if static_ms else None)


def _time_dependent(network, pairs, source, scratch) -> Iterator[Row]:
    router, snapper = router_for(Weights(network, rush_hour(network))), Snapper(network)
    places = [[snapper.snap(*end).places for end in pair] for pair in pairs]
    warm_up(router.weights)

    def dijkstra(starts, goals, depart_at):
        ends = Ends(start_records(network, starts), goal_records([goals]))
        return router.searcher.spread(router.driving, ends, 1, depart_at)["cost"][0]

    def leaving(ends, hour):
        return [(*pair, TUESDAY + hour * 3_600 + 900 * index / len(ends)) for index, pair in enumerate(ends)]

    for case in leaving(places, 8)[::30]:
        assert abs(dijkstra(*case) - router.leg(*case).cost) < 1e-3, "A* and Dijkstra disagree"
    hours, work = range(2, 24, 3), "Porto: time-dependent route"
    ours = [cpu_ms(router.leg, leaving(places, hour)) for hour in hours]
    plain = np.mean([cpu_ms(dijkstra, leaving(places, hour)[at::10]) for at, hour in enumerate(hours)])
    yield Row(f"{work}, over the day", np.mean(ours), "ms", "Dijkstra", plain, at_most=1 / 20)
    yield Row(f"{work}, worst hour", max(ours), "ms", "Dijkstra", plain, note=f"{hours[np.argmax(ours)]}:00")
    latest = np.mean([cpu_ms(router.latest_leg, leaving(places, hour)) for hour in hours])
    yield Row("Porto: latest departure, over the day", latest, "ms")

    whole = np.mean([cpu_ms(_from_coordinates(router), leaving(pairs, hour)) for hour in hours])
    if not valhalla.installed():
        yield Row(f"{work} from coordinates", whole, "ms", note=valhalla.MISSING)
        return
    actor = valhalla.load(source, scratch / "valhalla")

    def route(start, goal):
        locations = [{"lat": lat, "lon": lon} for lat, lon in (start, goal)]
        options = {"costing": "auto", "directions_type": "none"}
        return actor.route(
            {"locations": locations, "date_time": {"type": 1, "value": "2026-01-06T08:00"}} | options
        )

    yield Row(f"{work} from coordinates", whole, "ms", "Valhalla", _warmed(route, pairs[::10]), at_most=0.1)


def _matrices(network, sizes) -> Iterator[Row]:
    router, edges = (
        router_for(Weights(network, rush_hour(network))),
        connected_edges(network, CAR).nonzero()[0],
    )
    day = (TUESDAY + 7 * 3_600, TUESDAY + 19 * 3_600)
    period_matrix(router, [[Place(int(edges[0]), 0.5)]], *day)
    for size in sizes:
        places = [[Place(int(edge), 0.5)] for edge in np.random.default_rng(0).choice(edges, size)]
        tracemalloc.start()
        took_ms, peak = cpu_ms(period_matrix, [(router, places, *day)]), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        note = f"07:00 to 19:00; {peak / 2**20:,.0f} MB allocated at the peak"
        yield Row(f"Porto: {size:,} × {size:,} matrix with a time axis", took_ms / 1e3, "s", note=note)


def _start_up(scratch, pair, quick) -> Iterator[Row]:
    def wall_s(*arguments, **environment):
        began, command = time.perf_counter(), [sys.executable, "-m", "fleetwire", *map(str, arguments)]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
        return time.perf_counter() - began

    route = ("route", scratch / "porto", "--from", "{},{}".format(*pair[0]), "--to", "{},{}".format(*pair[1]))
    yield Row("fleetwire --help", min(wall_s("--help") for _ in range(3)), "s")
    yield Row("fleetwire route on Porto, warm", min(wall_s(*route, "--json") for _ in range(3)), "s")
    if not quick:
        first_s = wall_s(*route, "--json", FLEETWIRE_CACHE_DIR=str(scratch / "kernels"))
        yield Row("fleetwire route on Porto, first run", first_s, "s")
