"""What the search returns, and takes as a warm start."""

from dataclasses import dataclass
from typing import Literal

from schemas.problems.vrp_plan import StopReason


@dataclass(frozen=True)
class RouteNode:
    """A place where a vehicle calls between its start and its end."""

    kind: Literal["stop", "reload"]
    index: int  # the stop, or the reload's location


@dataclass(frozen=True)
class SolvedRoute:
    """One vehicle's day. From `start_time` on, there is a place for each of its breaks and rests."""

    vehicle: int  # index of its type
    nodes: tuple[RouteNode, ...]
    start_time: float = 0.0
    cost: float = 0.0

    @property
    def stops(self) -> list[int]:
        return [node.index for node in self.nodes if node.kind == "stop"]


@dataclass(frozen=True)
class Effort:
    """How much was searched, and why no more."""

    iterations: int = 0
    stopped_by: StopReason | None = None
    still_improving: bool = False


@dataclass(frozen=True)
class Solution:
    """Routes for the vehicles that are used, and the stops that none serves."""

    routes: tuple[SolvedRoute, ...]
    unassigned: tuple[int, ...] = ()
    cost: float = 0.0
    effort: Effort = Effort()
