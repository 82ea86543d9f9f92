"""The exact side of travel, by which plans are timed and checked."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from schemas.problems.vrp_resolved import Shift

if TYPE_CHECKING:
    from graphstore.routing.legs import Leg


class Drive(NamedTuple):
    """The way from one site to the next."""

    duration_s: float
    distance_m: float
    toll: float = 0.0
    leg: "Leg | None" = None  # on roads


STANDING = Drive(0.0, 0.0)
NO_WAY = Drive(inf, inf)


class Travel(ABC):
    """Sites are indices into `Scenario.sites`."""

    @abstractmethod
    def drive(self, vehicle: Shift, origin: int, goal: int, depart_at: float) -> Drive:
        """NO_WAY if there is none at that time."""

    def off_map(self, vehicle: Shift, site: int) -> str | None:
        """Why the site is too far from every road that the vehicle may use, if it is."""
        return None

    def polyline6(self, drives: Sequence[Drive]) -> str | None:
        """The roads driven, where there are roads."""
        return None
