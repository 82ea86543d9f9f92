from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from graphstore.network.model import Place
from graphstore.network.reach import connected_edges
from graphstore.routing.matrices import periods
from graphstore.routing.matrices.exact import exact_matrix
from graphstore.routing.router import router_for
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR


@pytest.fixture
def morning(city):
    return datetime(2026, 6, 1, 6, tzinfo=ZoneInfo(city.time_zone)).timestamp()


@pytest.fixture
def places(city):
    edges = np.random.default_rng(0).choice(connected_edges(city, CAR).nonzero()[0], 40)
    return [[Place(int(edge), 0.5)] for edge in edges]


def durations(matrix, time):
    return matrix.duration_s * matrix.pace[matrix.profile, np.searchsorted(matrix.changes, time, "right")]


@pytest.mark.parametrize(
    ("zones", "hurried", "error"), [(500, False, 0.005), (500, True, 0.02), (15, False, 0.04)]
)
def test_periods_follow_the_rush_hour(city, places, morning, monkeypatch, zones, hurried, error):
    monkeypatch.setattr(periods, "MAX_ZONES", zones)
    router = router_for(Weights(city, rush_hour(city)))
    matrix = periods.period_matrix(router, places, morning, morning + 6 * 3_600, lambda: hurried)
    assert len(matrix.pace) == min(zones, 40) ** 2
    for hours in (0, 1.25, 2.25, 5):
        exact = exact_matrix(router, places, places, morning + hours * 3_600).duration_s
        assert np.abs(durations(matrix, morning + hours * 3_600) - exact).sum() < error * exact.sum()
    assert durations(matrix, morning + 2.25 * 3_600).sum() > 1.1 * matrix.duration_s.sum()


def test_a_matrix_is_kept_until_the_weights_change(city, places, morning, new_incident):
    weights = Weights(city)
    router, span = router_for(weights), (morning, morning + 4 * 3_600)
    first = periods.period_matrix(router, places, *span)
    assert (len(first.changes), first.pace.tolist()) == (0, [[1]])
    assert periods.period_matrix(router, places, *span).duration_s is first.duration_s

    weights.apply(new_incident("works", [places[1][0].edge], periods=[(morning + 3_600, morning + 7_200)]), 1)
    second = periods.period_matrix(router, places, *span)
    assert (second.changes - morning).tolist() == [3_600, 7_200]
    assert durations(second, morning + 4_000)[0, 1] > 1_000 * first.duration_s[0, 1]
    assert durations(second, morning + 8_000) == pytest.approx(first.duration_s, rel=1e-6)
