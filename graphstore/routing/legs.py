"""What a search starts from, and what it finds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from graphstore.arrays import F64, U32
from graphstore.network.model import Place


class Start(NamedTuple):
    """A place to set off from. Past fraction 0 the vehicle is on the edge already, closed or not."""

    place: Place
    delay_s: float = 0.0  # before it gets there, as for turning back
    cost: float = 0.0  # likewise; it does not follow from `delay_s`
    history: Sequence[int] = ()  # the edges just before the place's own, so that bans via ways hold


class Prices(NamedTuple):
    """What a route's cost is made of."""

    per_metre: float
    per_second: float
    per_toll: float

    @classmethod
    def of(cls, length_weight: float) -> "Prices":
        return cls(float(length_weight), 1.0 - length_weight, 1.0)


FASTEST = Prices(0.0, 1.0, 0.0)
CHEAPEST = Prices(1e-6, 0.0, 1.0)  # the least tolls, and then the shortest


@dataclass(eq=False, slots=True)
class Leg:
    """A drive between two places, with no wait on the way. An edge's time includes the turn onto it."""

    edges: U32
    first_fraction: float
    last_fraction: float
    times: F64  # when each edge is entered, and last the arrival
    costs: F64  # the running total at each of those times
    distance_m: float
    blocked: int | None = None  # index of the first edge that is closed or forbidden on entry
    zones: int = 0  # how often it enters roads barred to through traffic
    start: int = 0  # which of the given starts and goals it joins
    goal: int = 0
    leaves_closure: bool = False  # it begins with the way out of closed roads
    turning_s: float = 0.0  # how much of its first edge's time goes on turning round at the stop before
    proven: bool = True  # false for a latest departure that is on time, but may not be the very latest

    @property
    def end(self) -> Place:
        return Place(self.edges.item(-1), self.last_fraction)

    @property
    def depart_at(self) -> float:
        return float(self.times[0])

    @property
    def arrive_at(self) -> float:
        return float(self.times[-1])

    @property
    def duration_s(self) -> float:
        return self.arrive_at - self.depart_at

    @property
    def cost(self) -> float:
        return float(self.costs[-1])
