"""Map matching: accuracy on a recorded drive, and CPU time for a fleet.

Accuracy is by length, on the drive of Kubička et al. at 1 Hz and thinned; thinned figures are the mean over
every choice of first fix. Time is for the matcher alone on Porto: 10,000 vehicles replay 500 random drives at
free-flow speeds with 5 m of independent noise, in batches of one fix a vehicle. Compilation is left out.
"""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.drives import START, found_and_added, load_kubicka, match_track, wander, with_noise
from benchmarks.report import Row
from graphstore.importers.osm.importer import import_osm
from graphstore.matching.matcher import Fixes, Matcher
from graphstore.matching.speeds import SpeedEstimator
from graphstore.matching.state import GUESS, GUESSES, KEPT_MARKS, MARK, TRACK
from graphstore.network.model import Network
from graphstore.traffic.weights import Weights


def run(data: Path, quick: bool) -> Iterator[Row]:
    network, track, true = load_kubicka(data / "gps" / "kubicka")
    for every_s, target in ((1, 98), (30, 95), (60, None)):
        matched = [match_track(network, track[first::every_s]) for first in range(every_s)]
        found, added = np.mean([found_and_added(network, true, edges) for edges in matched], axis=0)
        yield Row(f"Recorded drive, a fix every {every_s} s: true length found", found, "%", at_least=target)
        yield Row(f"Recorded drive, a fix every {every_s} s: length wrongly added", added, "%")

    name, drives, copies = ("monaco", 10, 2) if quick else ("porto", 500, 20)
    network, random = import_osm(data / "osm" / f"{name}.osm.pbf"), np.random.default_rng(0)
    rows = np.stack([wander(network, 150, random)[0] for _ in range(drives)], axis=1)
    lat, lon = with_noise(np.tile(rows, (1, copies, 1)), 5, random)
    _cpu_us(network, lat[:, [0] * 5], lon[:, [0] * 5], 1)
    for every_s in (1, 5, 30):
        work = f"{name.title()}: match and estimate speeds, a fix every {every_s} s"
        yield Row(work, _cpu_us(network, lat, lon, every_s), "µs a fix", note=f"{drives * copies} vehicles")
    yield Row(
        "Matcher state", TRACK.itemsize + GUESSES * GUESS.itemsize + KEPT_MARKS * MARK.itemsize, "B a vehicle"
    )


def _cpu_us(network: Network, lat: np.ndarray, lon: np.ndarray, every_s: int) -> float:
    matcher, estimator, slots = Matcher(network), SpeedEstimator(Weights(network)), np.arange(lat.shape[1])
    seconds = range(0, len(lat), every_s)
    began = time.process_time()
    for second in seconds:
        fixes = Fixes(slots, np.full(len(slots), START + second), lat[second], lon[second])
        estimator.observe(matcher.match(fixes, START + second)[1])
    return (time.process_time() - began) / len(seconds) / len(slots) * 1e6
