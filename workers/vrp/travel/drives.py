"""The exact side of travel, by which plans are timed and checked."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from graphstore.traffic.ranges import Spread
from schemas.problems.vrp import Site
from schemas.problems.vrp_resolved import Shift

if TYPE_CHECKING:
    from graphstore.routing.legs import Leg


class Drive(NamedTuple):
    """The way from one site to the next."""

    duration_s: float
    distance_m: float
    toll: float = 0.0  # or what the matrix says that it costs
    leg: "Leg | None" = None  # on roads


STANDING = Drive(0.0, 0.0)
NO_WAY = Drive(inf, inf)


class Travel(ABC):
    """Sites are indices into `Scenario.sites`."""

    spread: Spread | None = None  # how much real drives vary, where that is known

    def drive(self, vehicle: Shift, origin: int, goal: int, depart_at: float) -> Drive:
        """NO_WAY if there is none at that time."""
        drive = self.usual_drive(vehicle, origin, goal, depart_at)
        if vehicle.speed_factor == 1:
            return drive
        return drive._replace(duration_s=drive.duration_s / vehicle.speed_factor)

    @abstractmethod
    def usual_drive(self, vehicle: Shift, origin: int, goal: int, depart_at: float) -> Drive:
        """The drive without the vehicle's `speed_factor`."""

    def midway(self, origin: Site, goal: Site, drive: Drive, share: float) -> dict[str, float]:
        """The coordinates at which that share of the drive's time has passed, if they can be told."""
        return {}

    def parking(self, vehicle: Shift, site: int) -> dict[str, float | str]:
        """What a visit says of where the vehicle stops for the site."""
        return {}

    def off_map(self, vehicle: Shift, site: int) -> str | None:
        """Why the site is too far from every road that the vehicle may use, if it is."""
        return None

    def polyline6(self, drives: Sequence[Drive]) -> str | None:
        """The roads driven, where there are roads."""
        return None
