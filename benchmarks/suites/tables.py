"""A 500 × 500 table on Porto beside OSRM's in both its modes, and a short route behind long ones.

The places are the first ends of the recorded pairs. Every table has durations and distances and includes
snapping; each is the least CPU time of two, on sets of places of their own. Ours includes weighting the
hierarchy, which OSRM has done beforehand. With speeds that change, it leaves at 07:50 on a Tuesday, into the
rush hour, and every tenth row is compared with the exact search. OSRM has no traffic.

The long routes have 500 places and steps. The wait is by the wall clock, in the gateway's queue.
"""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.learned import learned_porto
from benchmarks.peers import osrm
from benchmarks.report import Row
from benchmarks.suites.routes import TUESDAY
from benchmarks.timing import cpu_ms
from fleetwire.gateway.osrm.options import RouteOptions, TableOptions
from fleetwire.gateway.osrm.route import answer_route
from fleetwire.gateway.osrm.table import Table
from fleetwire.gateway.turns import Turns
from graphstore.importers.build import build_network
from graphstore.routing.router import warm_up
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR

DEPARTURE = TUESDAY + 7 * 3_600 + 50 * 60


def run(data: Path, quick: bool) -> Iterator[Row]:
    source, size = data / "osm" / "porto.osm.pbf", 100 if quick else 500
    ends = np.loadtxt(data / "reference" / "osrm-porto.csv", delimiter=",", skiprows=1)[:, :4].reshape(-1, 2)
    sets = [list(map(tuple, own.tolist())) for own in (ends[:size], ends[-size:])]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        network, peer_s = build_network(source, scratch / "porto"), _osrm_s(source, scratch, sets)
        cases = {
            "free flow": Weights(network),
            "rush hour": Weights(network, rush_hour(network)),
            "learned": Weights(learned_porto(data, scratch)),
        }
        for case, weights in cases.items():
            warm_up(weights)
            _table(weights, sets[0][:30], 0)
            ours = min(cpu_ms(_table, [(weights, own, DEPARTURE - k)]) for k, own in enumerate(sets)) / 1e3
            for mode, theirs in (peer_s or {"": None}).items():
                target = 1 if mode == "MLD" else None
                yield Row(f"{size} × {size} table, {case}", ours, "s", f"OSRM {mode}", theirs, at_most=target)
            if case != "free flow":
                yield _accuracy(case, weights, sets[0])
        yield _wait(cases["learned"], sets[0], 4 if quick else 38)


def _table(weights: Weights, places, depart_at: float, **query: str):
    options = TableOptions.read({"annotations": "duration,distance"} | query, len(places))
    table = Table(weights, CAR, places, options)
    for rows in table.turns():
        table.fill(rows, depart_at, lambda _: None, weights)
    return table.answer()["durations"]


def _osrm_s(source: Path, scratch: Path, sets) -> dict[str, float]:
    if not osrm.installed():
        return {}
    from osrm import TableParameters

    def table(engine, places):
        return engine.Table(TableParameters(coordinates=places, annotations=["duration", "distance"]))

    peer = osrm.Osrm(source, scratch / "osrm").prepare().contract()
    tables = {mode: partial(table, peer.load(mode)) for mode in ("MLD", "CH")}
    return {mode: min(cpu_ms(work, [(own,)]) for own in sets) / 1e3 for mode, work in tables.items()}


def _accuracy(case: str, weights: Weights, places) -> Row:
    rows = ";".join(map(str, range(0, len(places), 10)))
    exact = _table(weights, places, DEPARTURE, sources=rows, exact="true")
    error = np.abs(_table(weights, places, DEPARTURE)[::10] - exact) / np.maximum(exact, 1)
    note = f"the worst is off by {100 * np.nanmax(error):.1f}%"
    return Row(
        f"Cells within 1% of exact, {case}", 100 * np.mean(~(error > 0.01)), "%", at_least=99, note=note
    )


def _wait(weights: Weights, places, count: int) -> Row:
    turns, options = Turns(), RouteOptions(steps=True)
    route = partial(answer_route, weights, CAR, options=options, depart_at=DEPARTURE, give_way=turns.give_way)
    route(places[:20])  # loads the kernels of directions
    began, waits = time.perf_counter(), []
    long = [turns.submit("long", partial(route, places)) for _ in range(count)]
    while not long[-1].done():
        time.sleep(0.2)
        sent = time.perf_counter()
        turns.submit("short", partial(route, places[:2])).result()
        waits.append(time.perf_counter() - sent)
    turns.close()
    work = f"The longest wait of a short route behind {count} long ones"
    return Row(work, max(waits), "s", at_most=0.5, note=f"they take {time.perf_counter() - began:.1f} s")
