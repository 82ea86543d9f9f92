import numpy as np
import pytest

from graphstore.traffic.ranges import Spread, TripRange

SPREAD = Spread(0.25, 1 / 0.75 - 1, 1.0)  # a log-normal leg


def after(legs):
    trip = TripRange(SPREAD)
    for _ in range(legs):
        trip.drive(600)
    return trip


def test_one_leg_has_the_range_of_its_spread():
    trip = after(1)
    assert (trip.early_s, trip.late_s) == pytest.approx((150, 200))
    assert [trip.chance_late(slack_s) for slack_s in (200, 0, -150)] == pytest.approx([0.1, 0.5, 0.9])


@pytest.mark.parametrize("legs", [3, 10, 40])
def test_the_range_of_many_legs_covers_four_simulated_days_in_five(legs):
    random, sigma = np.random.default_rng(0), np.log(1 / 0.75) / 1.2816
    noise = 0.35 * random.normal(size=(20_000, 1)) + 0.937 * random.normal(size=(20_000, legs))
    delays, trip = (600 * np.exp(sigma * noise) - 600).sum(axis=1), after(legs)
    assert (delays < -trip.early_s).mean() == pytest.approx(0.1, abs=0.025)
    assert (delays > trip.late_s).mean() == pytest.approx(0.1, abs=0.025)


def test_a_long_wait_ends_the_doubt_and_no_wait_keeps_it():
    waited, unhindered = after(5), after(5)
    waited.wait(3_600)
    unhindered.wait(-np.inf)
    assert (waited.early_s, waited.late_s, waited.chance_late(1), waited.chance_late(-1)) == (0, 0, 0, 1)
    assert (unhindered.early_s, unhindered.late_s) == (after(5).early_s, after(5).late_s)
