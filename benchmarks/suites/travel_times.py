"""Forecasts of real drives: Porto's taxis, from their two ends and start time alone.

The trips are split by time. Everything before 1 November 2013 is learned from, uncleaned, and the three
months after it are scored, with the data set's filter: 9 to 241 fixes, no step over 750 m, ends at least 500
m apart and within 100 m of a road, and at most twice the straight line. Our priors were chosen with these
same months in view. The constant is the median ratio of actual to unlearned time. The trees are scikit-
learn's histogram gradient boosting on OSRM's duration and distance, the ends, the hour and the weekday; the
better of two losses is shown. The second split is a bad case: a summer's drives forecast the autumn and
winter. Times are CPU times with the kernels compiled.
"""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks.peers import osrm
from benchmarks.report import Row
from benchmarks.timing import cpu_ms
from graphstore.importers.build import build_network
from graphstore.learning.drives import Drive, DriveReader, Tally, read_drives
from graphstore.learning.evidence import ENDS, Evidence
from graphstore.learning.forecasting import NEAR_ROAD_M, forecast
from graphstore.learning.gathering import ends_of, gather, match_drives
from graphstore.learning.model import learn, teach_folder
from graphstore.matching.matcher import Matcher
from graphstore.network.earth import distance_m
from graphstore.network.geometry import trace
from graphstore.network.snapping import Snapper
from graphstore.routing.router import router_for
from graphstore.traffic.profile import free_flow, rush_hour
from graphstore.traffic.weights import Weights
from schemas.feeds.logs import read_log

NOVEMBER, SEPTEMBER = (datetime(2013, month, 1, tzinfo=UTC).timestamp() for month in (11, 9))
TUESDAY = datetime(2014, 2, 4, tzinfo=UTC).timestamp()


def run(data: Path, quick: bool) -> Iterator[Row]:
    source, log = data / "osm" / "porto.osm.pbf", data / "gps" / "porto-taxi" / "fixes.csv.gz"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "porto")
        network = build_network(source, folder)
        drives = sorted(read_drives([log]), key=lambda drive: drive.time[0])[:: 8 if quick else 1]
        trips = _scored_trips(network, log)[:: 8 if quick else 1]
        ends = np.array(list(map(ends_of, trips)), ENDS)
        answers = _osrm_answers(source, Path(scratch, "osrm"), ends)
        learned = _weights(network, [drive for drive in drives if drive.time[0] < NOVEMBER])
        yield from _accuracy(learned, ends, answers)
        yield from _few_drives(network, drives, ends[ends["time"] >= NOVEMBER], quick)
        yield from _after_summer(network, drives, ends, answers)
        yield _shared_road(learned, [trip for trip in trips if trip.time[0] >= NOVEMBER])
        yield from _route_costs(learned, ends[ends["time"] >= NOVEMBER])
        if not quick:
            shutil.rmtree(folder)
            build_s = cpu_ms(lambda: build_network(source, folder)) / 1e3
            learn_s = cpu_ms(lambda: _learn_file(network, folder, log)) / 1e3
            yield Row("Learn the whole file", learn_s, "s", "building Porto", build_s, at_most=10)


def _scored_trips(network, log: Path) -> list[Drive]:
    fixes, snapper = defaultdict(list), Snapper(network)
    for part in read_log(log):
        for trip_id, *fix in zip(part.trip_id, part.time, part.lat, part.lon, strict=True):
            fixes[trip_id].append(fix)

    def is_scored(lat, lon):
        steps_m, straight_m = (
            distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]),
            distance_m(lat[0], lon[0], lat[-1], lon[-1]),
        )
        is_sound = 9 <= len(lat) <= 241 and steps_m.max() <= 750 and 500 <= straight_m >= steps_m.sum() / 2
        return is_sound and snapper.snap_many(lat[[0, -1]], lon[[0, -1]]).distance_m.max() <= NEAR_ROAD_M

    trips = (Drive("", *np.transpose(rows)) for rows in fixes.values())
    return [trip for trip in trips if is_scored(trip.lat, trip.lon)]


def _learn_file(network, folder: Path, log: Path) -> None:
    reader = DriveReader()
    teach_folder(
        network, folder, free_flow(network), gather(network, Evidence(), reader.batches(log), reader.tally)
    )


def _weights(network, drives) -> Weights:
    return Weights(
        network, learn(network, free_flow(network), gather(network, Evidence(), [drives], Tally()))[0]
    )


def _forecast_s(weights, ends) -> np.ndarray:
    return np.array([leg.duration_s if leg else 0 for leg in forecast(weights, ends)])


def _error_s(forecast_s, ends) -> float:
    return float(abs(forecast_s - ends["duration_s"]).mean())


def _osrm_answers(source: Path, folder: Path, ends) -> np.ndarray | None:
    """Rows of duration and distance."""
    if not osrm.installed():
        return None
    from osrm import RouteParameters

    engine = osrm.Osrm(source, folder).prepare().load()
    pairs = ([(a, b), (c, d)] for a, b, c, d in ends[["from_lon", "from_lat", "to_lon", "to_lat"]].tolist())
    routes = [
        engine.Route(RouteParameters(coordinates=pair, overview="false"))["routes"][0] for pair in pairs
    ]
    return np.array([(route["duration"], route["distance"]) for route in routes])


def _trees_error_s(weights, ends, answers, split: float) -> float:
    from sklearn.ensemble import HistGradientBoostingRegressor

    slots, past = weights.slots(ends["time"]), ends["time"] < split
    places = [ends[name] for name in ("from_lat", "from_lon", "to_lat", "to_lon")]
    features, logs = (
        np.column_stack((answers, *places, slots % 96, slots // 96)),
        np.log(ends["duration_s"] / answers[:, 0]),
    )
    errors = []
    for loss in ("absolute_error", "squared_error"):
        trees = HistGradientBoostingRegressor(loss=loss, max_iter=400, learning_rate=0.05, random_state=0)
        factors = np.exp(trees.fit(features[past], logs[past]).predict(features[~past]))
        errors.append(_error_s(factors * answers[~past, 0], ends[~past]))
    return min(errors)


def _accuracy(learned: Weights, ends, answers) -> Iterator[Row]:
    is_later, network = ends["time"] >= NOVEMBER, learned.network
    later, plain_s = ends[is_later], _forecast_s(Weights(network), ends)
    ours_s, actual_s = _forecast_s(learned, later), later["duration_s"]
    error_s, work = _error_s(ours_s, later), "Mean error"
    note = f"{len(later):,} trips of {actual_s.mean():.0f} s on average"
    if answers is None:
        yield Row(work, error_s, "s", note=f"{note}; {osrm.MISSING}")
    else:
        yield Row(
            work,
            error_s,
            "s",
            "boosted trees",
            _trees_error_s(learned, ends, answers, NOVEMBER),
            0.97,
            note=note,
        )
        yield Row(work, error_s, "s", "OSRM", _error_s(answers[is_later, 0], later))
    constant = np.median(ends["duration_s"][~is_later] / np.maximum(plain_s[~is_later], 1))
    yield Row(
        work, error_s, "s", f"unlearned × {constant:.2f}", _error_s(constant * plain_s[is_later], later)
    )
    yield Row(work, error_s, "s", "unlearned", _error_s(plain_s[is_later], later))
    yield Row("Mean error, of the actual time", 100 * abs(ours_s / actual_s - 1).mean(), "%")
    ratio = np.median(ours_s / actual_s)
    yield Row("Median forecast ÷ actual, off 1 by", 100 * abs(ratio - 1), "%", at_most=5, note=f"{ratio:.3f}")
    early_s, late_s = np.transpose(list(map(learned.spread.offsets_s, ours_s)))
    inside = 100 * ((ours_s - early_s <= actual_s) & (actual_s <= ours_s + late_s)).mean()
    yield Row(
        "Trips between p10 and p90, off 80% by", abs(inside - 80), "points", at_most=5, note=f"{inside:.1f}%"
    )


def _few_drives(network, drives, later, quick: bool) -> Iterator[Row]:
    past, random = [drive for drive in drives if drive.time[0] < NOVEMBER], np.random.default_rng(0)
    draws = (
        [past[index] for index in random.choice(len(past), 100, replace=False)]
        for _ in range(1 if quick else 5)
    )
    errors = [_error_s(_forecast_s(_weights(network, few), later), later) for few in draws]
    yield Row(
        "Mean error after 100 drives, worst draw",
        max(errors),
        "s",
        at_most=190,
        note=f"mean {np.mean(errors):.0f}",
    )
    first_s = _error_s(_forecast_s(_weights(network, past[:100]), later), later)
    yield Row(
        "Mean error after the first 100 drives", first_s, "s", at_most=190, note="all of one July night"
    )


def _after_summer(network, drives, ends, answers) -> Iterator[Row]:
    weights, later = (
        _weights(network, [d for d in drives if d.time[0] < SEPTEMBER]),
        ends[ends["time"] >= SEPTEMBER],
    )
    ours_s = _forecast_s(weights, later)
    peer = () if answers is None else ("boosted trees", _trees_error_s(weights, ends, answers, SEPTEMBER))
    note = f"forecast ÷ actual {np.median(ours_s / later['duration_s']):.2f}"
    yield Row("Mean error, learned in July and August only", _error_s(ours_s, later), "s", *peer, note=note)


def _shared_road(learned: Weights, trips) -> Row:
    network, ends = learned.network, np.array(list(map(ends_of, trips)), ENDS)
    driven = match_drives(Matcher(network), trips)[1]
    metres, shares = network.edges.length_m[driven.edge], []
    for weights in (learned, Weights(network)):
        routed = [
            slot << 32 | edge
            for slot, leg in enumerate(forecast(weights, ends))
            if leg
            for edge in leg.edges.tolist()
        ]
        shares.append(
            100
            * metres[np.isin(driven.slot.astype(np.int64) << 32 | driven.edge, routed)].sum()
            / metres.sum()
        )
    return Row("Driven road that our route shares", shares[0], "%", "before learning", shares[1])


def _route_costs(learned: Weights, ends) -> Iterator[Row]:
    """From coordinates, with geometry, after two passes over the same pairs the other way."""
    network, snapper = learned.network, Snapper(learned.network)
    pairs = [((a, b), (c, d)) for a, b, c, d in ends[["from_lat", "from_lon", "to_lat", "to_lon"]].tolist()]

    def cost_ms(weights, times):
        def route(start, goal, time):
            leg = router.leg(snapper.snap(*start).places, snapper.snap(*goal).places, time)
            return leg and trace(network, leg.edges, leg.first_fraction, leg.last_fraction)

        router = router_for(weights)
        cpu_ms(route, 2 * [(*pair[::-1], time) for pair, time in zip(pairs, times, strict=True)])
        return cpu_ms(route, [(*pair, time) for pair, time in zip(pairs, times, strict=True)])

    cases = {
        f"at {hour:02}:30": np.full(len(ends), TUESDAY + (hour + 0.5) * 3_600) for hour in (3, 8, 12, 16)
    }
    for name, times in (cases | {"at the trips' own times": ends["time"]}).items():
        ours, assumed = (
            cost_ms(Weights(network, usual), times) for usual in (learned.timing, rush_hour(network))
        )
        yield Row(f"A route on learned weights, {name}", ours, "ms", "on --rush-hour", assumed, at_most=2)
