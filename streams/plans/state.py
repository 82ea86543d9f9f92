"""All that is known of one dispatched plan. It is stored as JSON. Times are Unix seconds."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Literal, Self

from pydantic import model_validator

from schemas.base import Model, Point
from schemas.limits import MAX_ID_CHARS
from schemas.messages.plans import Cause, ReplanPolicy
from schemas.messages.stops import Outcome, StopKind
from schemas.problems.vrp_plan import Unassigned


class TripCall(Point):
    """One thing that a vehicle does at a stop. Only a transfer has several."""

    kind: Literal["delivery", "pickup", "reload", "break", "end"]
    id: str  # of the order, depot or break
    ready: float | None = None
    due: float | None = None
    service_s: float = 0
    distance_m: float = 0  # of the drive to it, as planned
    driving_s: float = 0
    brings_goods: bool = False  # they must be on board, as opposed to a mere collection
    eta: float | None = None  # None while it is cut off
    eta_p10: float | None = None
    eta_p90: float | None = None
    planned_at: float | None = None  # its first `eta` on this vehicle
    attempt: int = 1
    stop_index: int = -1  # in the trip that it was last issued on
    is_transfer: bool = False  # a pickup from a vehicle that broke down
    joins: tuple[str, int] | None = None  # the order and attempt that name a transfer's stop, if not its own
    arrived_at: float | None = None
    outcome: Outcome | None = None
    reason: str | None = None

    @property
    def stop_id(self) -> str:
        """Its order's or depot's id; `pickup-` or `break-` comes before the others'."""
        name = self.joins[0] if self.joins else self.id
        return (f"{self.kind}-{name}" if self.kind in ("pickup", "break") else name)[:MAX_ID_CHARS]

    @property
    def stop_attempt(self) -> int:
        return self.joins[1] if self.joins else self.attempt

    @property
    def stop_kind(self) -> StopKind:
        return "transfer" if self.is_transfer else self.kind

    @property
    def key(self) -> tuple[str, str]:
        return self.kind, self.id

    @property
    def for_order(self) -> bool:
        return self.kind in ("delivery", "pickup")

    @property
    def late_s(self) -> float:
        return 0.0 if self.eta is None or self.due is None else max(self.eta - self.due, 0.0)


def until_reload(calls: Iterable[TripCall]) -> list[TripCall]:
    """The calls before the next depot."""
    return list(takewhile(lambda call: call.kind not in ("reload", "end"), calls))


def goods_for(calls: Sequence[TripCall]) -> set[str]:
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
    visited: int = 0  # stops of the current trip that are not `ahead`, for the first release, which counts
    ahead: list[TripCall] = []
    made: list[TripCall] = []  # on all its trips
    late_reported: list[TripCall] = []  # deliveries made after they had been taken off its trip
    set_off_at: float | None = None  # set once it has its first load
    carrying: set[str] = set()  # orders with goods on board: to deliver, collected, failed or cancelled
    loaded_at: dict[str, float] = {}  # by order
    broken: bool = False
    left_behind: set[str] = set()  # what it carried when it broke down
    # The trip that the current one replaced. A visit made just before that may be reported afterwards.
    old_trip_id: str = ""
    old_visited: int = 0
    old_ahead: list[TripCall] = []

    @model_validator(mode="after")
    def _number_calls(self) -> Self:
        """The first release stored no `stop_index`."""
        for first, calls in ((self.visited, self.ahead), (self.old_visited, self.old_ahead)):
            for index, call in enumerate(calls, first):
                if call.stop_index < 0:
                    call.stop_index = index
        return self

    @property
    def is_back(self) -> bool:
        """Whether it has come to the end of its day's trips."""
        return not self.ahead and bool(self.made) and self.made[-1].kind == "end"

    def set_off(self) -> None:
        if self.set_off_at is None:
            self.set_off_at = self.free_at
            self.load(goods_for(self.ahead))

    def load(self, orders: set[str]) -> None:
        self.loaded_at |= dict.fromkeys(orders - self.carrying, self.free_at)
        self.carrying |= orders

    def visit(self, call: TripCall, time: float, settled: set[str]) -> None:
        """`call` has left `ahead`. A depot takes back the `settled` orders, which need no more work."""
        place = Point(lat=call.lat, lon=call.lon)
        # Stops at one address are served in turn.
        waits_until = self.free_at if self.made and (place == self.place or call.kind == "break") else time
        self.made.append(call)
        self.place, self.free_at = place, max(time, waits_until, call.ready or 0) + call.service_s
        if call.kind in ("reload", "end"):
            self.carrying -= settled
            self.load(goods_for(self.ahead))
        elif call.for_order:
            self.load({call.id})


class Snapshot(Model):
    """A vehicle as a job saw it."""

    made: int  # the length of `Run.made`
    committed: list[TripCall]  # too near to be moved; the job plans from the last of them
    issued_at: float = 0  # of its trip


class TripDraft(Model):
    """What a vehicle would do, counted from its snapshot."""

    calls: list[TripCall]
    depart_at: float | None = None  # if it has not set off
    origin: Point | None = None


class Move(Model):
    """A dispatcher's wish to have an order on another vehicle."""

    order: str
    vehicle: str
    preview: bool = False
    from_depot: bool = False
    command_id: str | None = None


class Heard(Model):
    """The last word on an order's outcome."""

    vehicle: str
    sequence: int = 0
    is_delivery_reported: bool = False  # as opposed to presumed from an arrival


class Replan(Model):
    """A job under way, or with `drafts` its result."""

    job_id: str
    asked_at: float
    causes: list[Cause]
    vehicles: dict[str, Snapshot]
    attempts: dict[str, int] = {}  # these two as they were when it was asked for
    stranded: set[str] = set()
    drafts: dict[str, TripDraft] = {}
    unassigned: list[Unassigned] = []
    proposal: int | None = None  # the sequence of the update that proposed it
    changed: list[str] = []  # the vehicles whose trips that would change
    move: Move | None = None


class PlanState(Model):
    """A dispatched plan. An order is in at most one of `open_orders`, `done`, `failed` and `cancelled`.

    `problem` is a VrpProblem kept as JSON, because most changes do not need it.
    """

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
    failed: dict[str, str] = {}  # with the reason
    awaiting: dict[str, str] = {}  # open orders whose stop is visited, with the vehicle that is to report
    heard: dict[str, Heard] = {}
    attempts: dict[str, int] = {}  # of the orders that are past their first
    retry_at: dict[str, float] = {}  # their earliest service
    pins: dict[str, str] = {}  # orders that a dispatcher has tied to a vehicle
    reasons: dict[str, Unassigned] = {}  # why the last plan left orders out
    stranded: dict[str, Point] = {}  # orders whose goods are in a vehicle that broke down
    tolerated: dict[str, float] = {}  # by order: the lateness that a job has already seen
    causes: list[Cause] = []
    plan_again_at: float | None = None
    job: Replan | None = None
    proposed: Replan | None = None
    moves: list[Replan] = []  # being worked out
    previews: list[Replan] = []
    commands: list[str] = []  # the ids of the latest
    told_counts: tuple[int, int, int] = (0, 0, 0)  # as in its last update
    trips: int = 0
    jobs: int = 0
    sequence: int = 0
    ended: bool = False

    @property
    def settled(self) -> set[str]:
        return self.done | self.cancelled | self.failed.keys()

    @property
    def counts(self) -> tuple[int, int, int]:
        return len(self.done), len(self.open_orders), len(self.failed)

    def attempt(self, order: str) -> int:
        return self.attempts.get(order, 1)

    def scheduled(self) -> dict[str, str]:
        """The vehicle of each order that is on a trip."""
        ahead = {call.id: name for name, run in self.runs.items() for call in run.ahead if call.for_order}
        return ahead | self.awaiting

    def vehicle_of(self, order: str) -> str | None:
        return self.scheduled().get(order)

    def holders(self) -> dict[str, str]:
        """The vehicle that has each order's goods on board."""
        return {order: name for name, run in self.runs.items() for order in run.carrying}

    def unplanned(self) -> set[str]:
        """Open orders that no trip serves."""
        return self.open_orders - self.scheduled().keys()

    def unassigned(self, orders: Iterable[str] | None = None) -> list[Unassigned]:
        """The reason for each of these, or for all that are unplanned or were skipped as optional."""
        skipped = {order for order, entry in self.reasons.items() if entry.reason == "skipped"}
        orders = (
            sorted(self.unplanned() | (skipped - self.open_orders - self.settled))
            if orders is None
            else orders
        )
        detail = "no plan found room for it" if self.ended else "it waits for the next plan"
        return [
            self.reasons.get(order) or Unassigned(order=order, reason="not_fitted", detail=detail)
            for order in orders
        ]
