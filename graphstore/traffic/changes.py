"""The changes that make up the live layer. Redis stores them, and every process applies them in order."""

from dataclasses import dataclass
from typing import Literal

from graphstore.arrays import F32, F64, U8, U16, U32
from graphstore.traffic.timing import Timing
from schemas.messages.road_events import Sighting
from schemas.vehicles import VehicleFilter


@dataclass(frozen=True, eq=False)
class Incident:
    """A road event placed on the network. It replaces any earlier incident with its `event_id`.

    A `cleared` one has no edges and only removes. Times are Unix seconds. Along a road, `shares` sum to 1
    in each direction. In an area they are 1 on each edge that leads in, and 0 on the others.
    """

    event_id: str
    time: float
    kind: Literal["closure", "slowdown", "cost", "cleared"]
    edges: U32  # directed, each once
    shares: F32  # per edge: its part of `delay_s` and `cost`
    periods: F64  # (n, 2) sorted and disjoint [start, end); either may be infinite
    factor: float = 1.0  # multiplies travel time
    speed_mps: float = float("inf")  # caps speed
    delay_s: float = 0.0
    cost: float = 0.0
    description: str = ""
    vehicles: tuple[VehicleFilter, ...] = ()  # those that it concerns; empty for all
    unconfirmed: Sighting | None = None  # a driver's report, which only that vehicle heeds

    def holds_at(self, time: float) -> bool:
        """Whether one of its periods covers the time."""
        return bool(self.periods.ravel().searchsorted(time, "right") % 2)


@dataclass(frozen=True, eq=False)
class ObservedSpeeds:
    """Speeds that the fleet measured. Each replaces its edge's last one, and fades back to the profile."""

    edges: U32
    speeds_mps: F32
    times: F64


@dataclass(frozen=True, eq=False)
class LearnedSpeeds:
    """Speeds that release 1.0 learned. Each outranks the model on its edge, in its quarter hour."""

    edges: U32
    slots: U16  # quarter hours since Monday 00:00 in the map's time zone
    speeds_mps: F32
    samples: U8  # how much evidence the cell rests on


@dataclass(frozen=True, eq=False)
class NewTiming:
    """Usual travel times that replace all those before."""

    timing: Timing


@dataclass(frozen=True, eq=False)
class Today:
    """How much longer than usual the whole city's roads take for now. It replaces the last."""

    since: float = 0.0  # the start of a quarter hour
    factors: tuple[float, ...] = ()  # for that one and the next few


Change = Incident | ObservedSpeeds | LearnedSpeeds | NewTiming | Today
