"""How far from its forecast a drive may end: the 10th and 90th percentiles, for one leg and for many."""

import math
from statistics import NormalDist
from typing import NamedTuple

REFERENCE_S = 600.0
_Z_90 = NormalDist().inv_cdf(0.9)
_SHARED = 0.35  # of a leg's range comes from the driver and the day, and so repeats on every leg
_OWN = 1 - _SHARED**2  # the share of its variance that does not
_MEAN_PAST_MEDIAN = 0.3  # times (late - early), by Swanson's rule
_SERVICE = 0.3  # a stop's service is taken to vary by this share either way


class Spread(NamedTuple):
    """How much real drives vary. The defaults are an assumption, which learning replaces."""

    early: float = 0.2  # the 10th percentile lies this share below the median of a ten-minute drive
    late: float = 0.35  # and the 90th this share above it
    power: float = 0.85  # the range in seconds grows with the duration to this power

    def offsets_s(self, duration_s: float) -> tuple[float, float]:
        """How much earlier and later than its median one leg may end."""
        width_s = REFERENCE_S * math.pow(max(duration_s, 0.0) / REFERENCE_S, self.power)
        return min(self.early * width_s, 0.6 * duration_s), self.late * width_s


class _Side:
    """One side of a range: errors that repeat add up, and independent ones add in their squares."""

    __slots__ = ("own_s2", "shared_s")

    def __init__(self) -> None:
        self.shared_s = self.own_s2 = 0.0

    def width_s(self) -> float:
        return math.sqrt(self.shared_s**2 + self.own_s2)

    def scale(self, factor: float) -> None:
        self.shared_s, self.own_s2 = self.shared_s * factor, self.own_s2 * factor**2


class TripRange:
    """The range of a vehicle's clock along a trip. Tell it each drive, wait and service in order.

    After a `drive`, the arrival's p10 is its ETA less `early_s`, and its p90 the ETA plus `late_s`.
    """

    __slots__ = ("_drift_s", "_early", "_late", "_spread", "early_s", "late_s")

    def __init__(self, spread: Spread) -> None:
        self.early_s = self.late_s = 0.0
        self._spread, self._early, self._late = spread, _Side(), _Side()
        self._drift_s = 0.0  # delays are lopsided, so a sum of medians falls short of the sum's median

    def drive(self, duration_s: float) -> None:
        """Add a leg, or what is left of one."""
        early_s, late_s = self._spread.offsets_s(duration_s)
        for side, seconds in ((self._early, early_s), (self._late, late_s)):
            side.shared_s += _SHARED * seconds
            side.own_s2 += _OWN * seconds**2
        self._drift_s += _MEAN_PAST_MEDIAN * (late_s - early_s)
        self._update()

    def serve(self, service_s: float) -> None:
        """Add the service at a stop."""
        self._early.own_s2 += (_SERVICE * service_s) ** 2
        self._late.own_s2 += (_SERVICE * service_s) ** 2
        self._update()

    def wait(self, wait_s: float) -> None:
        """Wait for a fixed time that lies `wait_s` after the ETA. Negative if it lies that far before it."""
        early = min(max(-wait_s, 0.0) / self.early_s, 1.0) if self.early_s else 1.0
        late = max(1 - max(wait_s, 0.0) / self.late_s, 0.0) if self.late_s else 1.0
        self._early.scale(early)
        self._late.scale(late)
        self._drift_s *= late
        self.early_s, self.late_s = self.early_s * early, self.late_s * late

    def chance_late(self, slack_s: float) -> float:
        """The chance of missing a deadline that lies `slack_s` after the ETA, or before it if negative."""
        width_s = self.late_s if slack_s >= 0 else self.early_s
        if not width_s:
            return float(slack_s < 0)
        return 0.5 * math.erfc(_Z_90 * slack_s / width_s / math.sqrt(2))

    def _update(self) -> None:
        early_s, late_s = self._early.width_s(), self._late.width_s()
        shift_s = min(max(self._drift_s - _MEAN_PAST_MEDIAN * (late_s - early_s), 0.0), early_s / 2)
        self.early_s, self.late_s = early_s - shift_s, late_s + shift_s
