"""All that is known of one dispatched plan. It is stored as JSON. Times are Unix seconds."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Literal

from schemas.base import Model, Point
from schemas.messages.plans import Cause, ReplanPolicy
from schemas.problems.vrp_plan import Unassigned


class Call(Point):
    """One stop of a trip."""

    kind: Literal["delivery", "pickup", "reload", "break", "end"]
    id: str  # of the order, depot or break
    ready: float | None = None
    due: float | None = None
    service_s: float = 0
    distance_m: float = 0  # of the drive to it, as planned
    driving_s: float = 0
    brings_goods: bool = False  # they must be on board, as opposed to a mere collection
    eta: float | None = None  # None while it is cut off

    @property
    def key(self) -> tuple[str, str]:
        return self.kind, self.id

    @property
    def for_order(self) -> bool:
        return self.kind in ("delivery", "pickup")

    @property
    def late_s(self) -> float:
        return 0.0 if self.eta is None or self.due is None else max(self.eta - self.due, 0.0)


def until_reload(calls: Iterable[Call]) -> list[Call]:
    return list(takewhile(lambda call: call.kind not in ("reload", "end"), calls))


def goods_for(calls: Sequence[Call]) -> set[str]:
    """The orders that must be on board to make these calls, up to the next reload."""
    trip = until_reload(calls)
    return {call.id for call in trip if call.brings_goods} - {
        call.id for call in trip if call.kind == "pickup"
    }


class Run(Model):
    """One vehicle's day."""

    place: Point  # where it started, or its last stop
    free_at: float  # when it leaves there
    trip_id: str = ""
    issued_at: float = 0
    sequence: int = -1  # of the latest ETAs
    visited: int = 0  # stops of the current trip
    ahead: list[Call] = []
    made: list[Call] = []  # on all its trips
    set_off_at: float | None = None  # set once it has its first load
    carrying: set[str] = set()  # orders with goods on board: to deliver, collected, or cancelled
    broken: bool = False
    # The trip that the current one replaced. A visit made just before that may be reported afterwards.
    old_trip_id: str = ""
    old_visited: int = 0
    old_ahead: list[Call] = []

    def set_off(self) -> None:
        if self.set_off_at is None:
            self.set_off_at, self.carrying = self.free_at, goods_for(self.ahead)

    def visit(self, call: Call, time: float, settled: set[str]) -> None:
        """`call` has left `ahead`. `settled` are the orders done or cancelled, which a depot takes back."""
        self.made.append(call)
        self.place = Point(lat=call.lat, lon=call.lon)
        waits_until = self.free_at if len(self.made) > 1 else time  # stops at one address are served in turn
        self.free_at = max(time, waits_until, call.ready or 0) + call.service_s
        if call.kind in ("reload", "end"):
            self.carrying = (self.carrying - settled) | goods_for(self.ahead)
        elif call.for_order:
            self.carrying.add(call.id)


class Snapshot(Model):
    """A vehicle as a job saw it."""

    made: int  # the length of `Run.made`
    committed: list[Call]  # too near to be moved; the job plans from the last of them


class Draft(Model):
    """What a vehicle would do, counted from its snapshot."""

    calls: list[Call]
    depart_at: float | None = None  # if it has not set off
    origin: Point | None = None


class Attempt(Model):
    """A job under way, or with `drafts` its result."""

    job_id: str
    asked_at: float
    causes: list[Cause]
    vehicles: dict[str, Snapshot]
    drafts: dict[str, Draft] = {}
    unassigned: list[Unassigned] = []
    proposal: int | None = None  # the sequence of the update that proposed it


class PlanState(Model):
    """`problem` is a VrpProblem kept as JSON, because most changes do not need it."""

    plan_id: str
    policy: ReplanPolicy
    problem: str
    dispatched_at: float
    active_at: float
    dispatch_digest: str = ""  # tells a repeat of the dispatch from another plan under the same id
    runs: dict[str, Run] = {}
    open_orders: set[str] = set()
    done: set[str] = set()
    cancelled: set[str] = set()
    stranded: dict[str, Point] = {}  # orders whose goods are in a vehicle that broke down
    tolerated: dict[str, float] = {}  # by order: the lateness that a job has already seen
    causes: list[Cause] = []
    plan_again_at: float | None = None
    job: Attempt | None = None
    proposed: Attempt | None = None
    trips: int = 0
    jobs: int = 0
    sequence: int = 0
    ended: bool = False

    @property
    def settled(self) -> set[str]:
        return self.done | self.cancelled

    def unplanned(self) -> set[str]:
        """Open orders that no trip serves."""
        return self.open_orders - {
            call.id for run in self.runs.values() for call in run.ahead if call.for_order
        }
