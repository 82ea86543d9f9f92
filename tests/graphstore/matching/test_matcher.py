import numpy as np
import pytest

from benchmarks.drives import START, found_and_added, load_kubicka, match_track, wander, with_noise
from graphstore.importers.edge_list import network_from_edges
from graphstore.matching.matcher import Fixes, Matcher
from graphstore.matching.state import FUTURE, INVALID, JUMP, LATE, MATCHED, OFF_ROAD

# Cells are 10 m: a divided road with 20 m between its carriageways, a bridge, and a separate street.
DRAWING = (
    """
                        G
    A---------B---------|---------C---------D
              m         k
    E---------F---------|---------H---------I
              |         |         |
              |         J         |
              K                   L
"""
    + "\n" * 20
    + """
                        o
"""
    + "\n" * 60
    + """
    X---------------------------------------Y
"""
)
WAYS = {"ABCD": {"oneway": "yes"}, "IHFE": {"oneway": "yes"}, "GJ": {"bridge": "yes"}} | {
    way: {} for way in ("BF", "CH", "FK", "HL", "XY")
}


@pytest.fixture(scope="module")
def roads(ascii_map):
    return ascii_map(DRAWING, WAYS, cell_m=10)


def along(roads, letters, times):
    """A fix each second, passing each letter at its time."""
    seconds = np.arange(times[0], times[-1] + 1.0)
    lat, lon = (np.interp(seconds, times, axis) for axis in np.array([roads[letter] for letter in letters]).T)
    return Fixes(0, START + seconds, lat, lon)


def run(network, fixes):
    matcher = Matcher(network)
    matches, begun = matcher.match(fixes, START + 10_000)
    return matches, begun.joined(matcher.release(np.unique(fixes.slot)))


def test_traversals_are_timed(roads):
    _, driven = run(roads.network, along(roads, "ABCD", [0, 10, 90, 100]))
    assert [roads.spell(edge) for edge in driven.edge] == ["AB", "BC", "CD"]
    assert driven.partial.tolist() == [True, False, True]
    assert (driven.entry_time[1] - START, driven.duration_s[1]) == pytest.approx((10, 80), abs=2)
    assert not driven.stopped.any()


def test_history_keeps_a_vehicle_on_its_carriageway_and_off_the_bridge(roads):
    fixes = along(roads, "AD", [0, 40])
    drift = (roads["m"][0] - roads["B"][0]) * 1.2
    matches, driven = run(roads.network, fixes._replace(lat=fixes.lat + drift * (np.arange(41) > 5)))
    assert {roads.spell(edge) for edge in driven.edge} == {"AB", "BC", "CD"}
    assert roads.spell(matches.edge[20]) == "BC"


@pytest.mark.parametrize(("heading_deg", "edge"), [(90, "BC"), (270, "HF"), (180, "GJ")])
def test_heading_decides_a_first_fix(roads, heading_deg, edge):
    lat, lon = roads["k"]
    matches, _ = run(roads.network, Fixes([0], [START], [lat], [lon + 4e-5], [10], [heading_deg], [None]))
    assert roads.spell(matches.edge[0]) == edge


def test_a_first_fix_with_no_heading_is_not_sure_of_its_direction(roads):
    matches, _ = run(roads.network, along(roads, "XY", [0, 40]))
    assert not matches.sure[0]
    assert matches.sure[10:].all()
    assert matches.fraction[20] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("wait_s", "serving", "stopped"), [(30, False, False), (30, True, True), (200, False, True)]
)
def test_a_stop_is_marked_and_a_red_light_is_not(roads, wait_s, serving, stopped):
    fixes = along(roads, "ABkkCD", [0, 10, 20, 20 + wait_s, 30 + wait_s, 40 + wait_s])
    lat, lon = with_noise(
        np.column_stack((np.full_like(fixes.lat, roads["A"][0]), fixes.lon)), 4, np.random.default_rng(1)
    )
    _, driven = run(
        roads.network, fixes._replace(lat=lat, lon=lon, serving=serving & (fixes.time == START + 25))
    )
    assert [roads.spell(edge) for edge in driven.edge] == ["AB", "BC", "CD"]
    assert driven.stopped.tolist() == [False, stopped, False]


def test_bad_fixes_move_neither_the_vehicle_nor_a_speed(roads):
    clean = along(roads, "ABCD", [0, 10, 30, 40])
    rows = list(zip(clean.time, clean.lat, clean.lon, strict=True))
    bad = {
        (START + 3, *roads["K"]): LATE,
        rows[19]: LATE,
        (START + 50_000, *roads["D"]): FUTURE,
        (START + 19.2, 0, 0): INVALID,
        (START + 19.3, np.nan, 1): INVALID,
        (START + 19.5, *roads["Y"]): JUMP,
    }
    matches, driven = run(roads.network, Fixes(0, *np.array([*rows[:20], *bad, *rows[20:]]).T))
    assert matches.status.tolist() == [MATCHED] * 20 + list(bad.values()) + [MATCHED] * 21
    assert np.array_equal(driven, run(roads.network, clean)[1])


def test_a_vehicle_that_really_is_elsewhere_is_found_again(roads):
    fixes = Fixes(*map(np.append, along(roads, "AC", [0, 30]), along(roads, "YX", [31, 71])))
    matches, driven = run(roads.network, Fixes(0, fixes.time, fixes.lat, fixes.lon))
    assert matches.status[30:34].tolist() == [MATCHED, JUMP, JUMP, MATCHED]
    assert [roads.spell(edge) for edge in driven.edge[~driven.partial]] in ([], ["BC"])
    assert roads.spell(driven.edge[-1]) == "YX"


def test_a_fix_far_from_roads_is_off_road(roads):
    fix = Fixes([0], [START], *np.array([roads["o"]]).T)
    assert run(roads.network, fix)[0].status.tolist() == [OFF_ROAD]
    assert run(network_from_edges([(1, 2, 5)]), fix)[0].status.tolist() == [OFF_ROAD]


def test_a_released_slot_starts_afresh(roads):
    matcher = Matcher(roads.network)
    matcher.match(along(roads, "AD", [100, 140]), START + 200)
    matcher.release([0])
    assert (matcher.match(along(roads, "XY", [0, 40]), START + 200)[0].status == MATCHED).all()


@pytest.mark.parametrize(("every_s", "least_found", "most_added"), [(1, 98, 2), (10, 95, 4)])
def test_noisy_drives_of_many_vehicles(city, every_s, least_found, most_added):
    random = np.random.default_rng(0)
    drives = [wander(city, 400, random) for _ in range(20)]
    lat, lon = with_noise(np.stack([rows[::every_s] for rows, _ in drives], axis=1), 5, random)
    times, slots = np.meshgrid(START + np.arange(0, 400, every_s), 500 * np.arange(20), indexing="ij")
    fixes = Fixes(slots.ravel(), times.ravel(), lat.ravel(), lon.ravel())
    _, driven = run(city, fixes)
    scores = [
        found_and_added(city, set(path), set(driven.edge[driven.slot == 500 * index].tolist()))
        for index, (_, path) in enumerate(drives)
    ]
    found, added = np.mean(scores, axis=0)
    assert found >= least_found
    assert added <= most_added

    matcher = Matcher(city)
    piecemeal = [
        matcher.match(Fixes(*(c[at : at + 7] for c in fixes[:4])), START + 999)[0] for at in range(0, 700, 7)
    ]
    assert np.array_equal(np.concatenate([one.edge for one in piecemeal]), run(city, fixes)[0].edge[:700])


def test_wild_fixes_stay_within_the_arrays(city):
    random = np.random.default_rng(2)
    steps = random.normal(0, 1, (2, 20_000)) * random.choice([1e-5, 3e-4, 5e-3], 20_000)
    lat, lon = 47 + 0.015 * np.sin(steps[0].cumsum() / 0.015), 2 + 0.02 * np.sin(steps[1].cumsum() / 0.02)
    times = START + random.choice([-1, 0.1, 1, 20, 170], 20_000).cumsum()
    fixes = Fixes(
        0, times, lat, lon, 5, random.uniform(0, 360, 20_000), random.choice([0, 5, 200, 1e30], 20_000)
    )
    matches, driven = Matcher(city).match(fixes, np.inf)
    assert ((matches.fraction >= 0) & (matches.fraction <= 1)).all()
    assert len(driven.edge) > 1_000
    assert np.isfinite(driven.duration_s).all()
    whole = ~driven.partial[:-1]
    assert (city.edges.head[driven.edge[:-1]] == city.edges.tail[driven.edge[1:]])[whole].all()


@pytest.mark.parametrize(("every_s", "least_found"), [(1, 98), (30, 95), (60, 95)])
def test_the_recorded_drive(shared_data, every_s, least_found):
    network, track, true = load_kubicka(shared_data / "gps" / "kubicka")
    found, added = found_and_added(network, true, match_track(network, track[::every_s]))
    assert found >= least_found
    assert added < 1
