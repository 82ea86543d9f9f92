"""One way through an itinerary so far: its clock, its driver's hours, and the halts behind it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from schemas.problems.vrp_plan import VisitKind
from schemas.problems.vrp_resolved import Task
from workers.vrp.travel.drives import STANDING, Drive

ROUNDING_S = 1e-3


class NoWay(Exception):
    """The step at `position` cannot be reached; one past the last step means the route's end."""

    def __init__(self, position: int) -> None:
        self.position = position


class Piece(NamedTuple):
    """The part of a drive between two shares of it, at the pace of the time at which the part begins."""

    drive: Drive = STANDING
    begin: float = 0.0
    end: float = 0.0

    @property
    def share(self) -> float:
        return self.end - self.begin


class Halt(NamedTuple):
    """A service or a pause, on the way to the step at `position` or there."""

    kind: VisitKind
    task: Task
    position: int
    piece: Piece  # driven since the halt before
    arrival: float
    begin: float
    leave: float
    closes: float  # of the window that it uses
    setup_s: float
    previous: "Halt | None"


@dataclass(slots=True)
class Way:
    """Ways branch, so one is copied before it is changed."""

    time: float
    driven_s: float  # since the last rest, as is the next
    worked_s: float
    loaded: dict[
        int, float
    ]  # when each step at which goods with a longest time on board were loaded was left
    breaks: int = 0
    rests: int = 0
    fault: float = 0.0  # by how much limits are broken, weighted
    drawback_s: float = 0.0  # what speaks against it besides its time
    piece: Piece = Piece()  # noqa: RUF009
    last: Halt | None = None

    def copy(self) -> "Way":
        counts = self.breaks, self.rests, self.fault, self.drawback_s
        return Way(self.time, self.driven_s, self.worked_s, self.loaded, *counts, self.piece, self.last)

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better."""
        return round(self.fault, 3), self.time + self.drawback_s

    def halts(self) -> list[Halt]:
        return list(self._backwards())[::-1]

    def _backwards(self) -> Iterator[Halt]:
        halt = self.last
        while halt:
            yield halt
            halt = halt.previous

    def slack_s(self) -> float:
        """Leaving up to this much later only shortens the waiting."""
        waited_s, slack_s = 0.0, inf
        for halt in self.halts():
            waited_s += halt.begin - halt.arrival
            slack_s = min(slack_s, waited_s + max(halt.closes - halt.begin, 0))
        return min(slack_s, waited_s)


def window_for(task: Task, time: float) -> tuple[float, float]:
    """The first window that has not closed by then, or else the last."""
    for window in task.windows:
        if time <= window[1] + ROUNDING_S:
            return window
    return task.windows[-1]
