import numpy as np
import pytest

from graphstore.importers.edge_list import network_from_edges
from graphstore.matching.matcher import Traversals
from graphstore.matching.speeds import SpeedEstimator
from graphstore.traffic.weights import Weights

MONDAY_8 = 1_767_600_000.0


class Road:
    """Edge 0 is 300 m long and takes 30 s."""

    def __init__(self):
        self.weights = Weights(network_from_edges([(1, 2, 30, 300), (2, 3, 30, 300)]))
        self.estimator = SpeedEstimator(self.weights)

    def drive(self, vehicles, seconds, at=MONDAY_8, edge=0, stopped=False, partial=False):
        count = len(vehicles)
        columns = (vehicles, edge, at + np.arange(count), seconds, stopped, partial)
        types = (np.uint32, np.uint32, np.float64, np.float32, bool, bool)
        traversals = Traversals(*(np.full(count, c, t) for c, t in zip(columns, types, strict=True)))
        return self.apply(self.estimator.observe(traversals))

    def apply(self, change):
        if change:
            self.weights.apply(change, self.weights.version + 1)
        return change


@pytest.fixture
def road():
    return Road()


def test_three_slow_vehicles_make_a_jam_and_three_quick_ones_end_it(road):
    assert road.drive([1, 2], 120) is None
    assert road.drive([3], 100, MONDAY_8 + 30).speeds_mps == pytest.approx([3])
    assert road.weights.seconds([0], MONDAY_8 + 140) == pytest.approx([100])
    assert road.drive([4, 5], 110, MONDAY_8 + 60) is None
    assert road.drive([6, 7, 8], 25, MONDAY_8 + 200).speeds_mps == pytest.approx([10])


@pytest.mark.parametrize(
    "traffic",
    [
        {"vehicles": [1, 1, 1, 1, 1], "seconds": 200},
        {"vehicles": [1, 2, 3, 4], "seconds": 200, "stopped": True},
        {"vehicles": [1, 2, 3, 4], "seconds": 200, "partial": True},
        {"vehicles": [1, 2, 3, 4, 5], "seconds": [30, 200, 31, 250, 29]},
        {"vehicles": [1, 2, 3, 4, 5], "seconds": [35, 33, 27, 36, 34]},
        {"vehicles": [1, 2, 3], "seconds": 15},
    ],
    ids=["one vehicle", "parked", "seen in part", "two outliers", "noise", "speeding"],
)
def test_this_is_not_traffic(road, traffic):
    assert road.drive(**traffic) is None


def test_old_and_repeated_traversals_add_no_evidence(road):
    assert road.drive([1, 2], 120) is None
    assert road.drive([1, 2], 120) is None
    assert road.drive([3], 120, MONDAY_8 + 1_000) is None


def test_a_lasting_jam_is_told_again_as_it_fades(road):
    assert road.drive([1, 2, 3], 120)
    assert road.drive([4, 5, 6], 120, MONDAY_8 + 200) is None
    assert road.drive([7, 8, 9], 120, MONDAY_8 + 600)
