"""An area that is within the limits on messages still takes bounded work."""

import random
import tracemalloc

import numpy as np
import pytest

from graphstore.locating.areas import edges_in_area
from graphstore.locating.events import locate
from graphstore.network.summary import bounds
from graphstore.traffic.weights import Weights
from schemas.base import to_time
from schemas.errors import InputError
from schemas.messages.road_events import RoadEvent

NOW = 1_800_000_000


def star(city, corners, inner, outer):
    west, south, east, north = bounds(city)
    turns = np.exp(2j * np.pi * np.arange(corners) / corners) * np.resize([inner, outer], corners)
    ring = np.column_stack(((west + east) / 2 + turns.real, (south + north) / 2 + turns.imag)).tolist()
    return [[*ring, ring[0]]]


def test_many_boxes_over_the_whole_map_cost_no_more_memory_than_one(city):
    peaks = []
    for count in (1, 1, 500):
        tracemalloc.start()
        edges, entering = edges_in_area(city, [star(city, 4, 1 + k / 100, 1 + k / 100) for k in range(count)])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert len(edges) == city.edge_count and not entering.any()
    assert peaks[2] < peaks[1] + 2**20


def test_a_detailed_border_is_placed_and_a_spiky_one_is_refused(city):
    assert 0 < len(edges_in_area(city, [star(city, 19_998, 0.005, 0.005001)])[0]) < city.edge_count
    spiky = star(city, 19_998, 0.0001, 0.005)
    far_corners = [[*spiky[0][:-3], [100, 80], [-100, 80], spiky[0][0]]]
    for rings in (spiky, far_corners):
        with pytest.raises(InputError, match="the limit is 200"):
            edges_in_area(city, [rings])


def test_many_slivers_across_the_map_are_refused(city):
    west, south, east, north = bounds(city)
    slivers = [
        [[[west, south], [east, north + k], [east, north + k + 1e-9], [west, south]]] for k in range(500)
    ]
    with pytest.raises(InputError, match="too intricate"):
        edges_in_area(city, slivers)


def test_a_year_of_nightly_closures_is_held_as_numbers_and_starts_when_it_says(city):
    def nightly(number):
        starts = NOW + 60 * number + 86_400 * np.arange(365)
        periods = [{"starts_at": to_time(start), "ends_at": to_time(start + 9_000)} for start in starts]
        location = {"way_id": int(city.edges.way[number])}
        fields = {
            "event_id": number,
            "time": NOW,
            "kind": "closure",
            "location": location,
            "periods": periods,
        }
        return RoadEvent.parse(fields).encode()

    messages, weights = [nightly(number) for number in range(40)], Weights(city)
    locate(city, RoadEvent.decode(messages[0]))
    tracemalloc.start()
    events = list(map(RoadEvent.decode, messages))
    for event in events:
        weights.apply(locate(city, event), 1)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 70 * 365 * len(events) and [event.encode() for event in events] == messages

    chance = random.Random(1)
    for event in chance.sample(events, 30):
        weights.apply(
            locate(city, event.model_copy(update={"kind": chance.choice(["cleared", "closure"])})), 2
        )
        for _ in range(20):
            after = NOW + chance.choice([0, 86_400]) + 30 * chance.randrange(-10, 100)
            until = after + chance.choice([0, 30, 200])
            starting = [
                i for i in weights.incidents.values() if any(after < at <= until for at in i.periods[:3, 0])
            ]
            assert sorted(map(id, weights.incidents_starting(after, until))) == sorted(
                id(i.edges) for i in starting
            )
