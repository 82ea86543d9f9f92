"""What the search returns, and takes as a warm start."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Step:
    """One thing that a vehicle does between its start and its end. A warm start needs no times."""

    kind: Literal["stop", "reload", "break"]
    index: int  # the stop, the reload's location, or the place in the vehicle's `breaks`
    arrival: float = 0.0
    begin: float = 0.0  # after any waiting
    departure: float = 0.0  # a reload also waits for the release of the next trip's goods


@dataclass(frozen=True)
class Route:
    """A feasible day of one vehicle."""

    vehicle: int  # index of its type
    steps: tuple[Step, ...]
    start_time: float = 0.0
    end_time: float = 0.0
    distance: float = 0.0
    cost: float = 0.0

    @property
    def stops(self) -> list[int]:
        return [step.index for step in self.steps if step.kind == "stop"]


@dataclass(frozen=True)
class Solution:
    """Routes for the vehicles that are used, and the stops that none serves."""

    routes: tuple[Route, ...]
    unassigned: tuple[int, ...] = ()
    cost: float = 0.0
    iterations: int = 0
