"""What is known of one attempt at one stop. It outlasts its trip, since reports come late."""

from dataclasses import dataclass, field

from schemas.messages.stops import Outcome, StopKind, StopReport
from schemas.messages.trips import Stop, Trip

ORDER_KINDS = (None, "delivery", "pickup", "transfer")  # the others belong to the vehicle's own day

_REPORTS_KEPT = 8


@dataclass(slots=True)
class StopState:
    """Stored as it is. Times are Unix seconds."""

    trip_id: str
    plan_id: str | None
    index: int  # in that trip
    id: str | None
    kind: StopKind | None
    order_id: str | None
    attempt: int
    lat: float
    lon: float
    ready: float | None
    due: float | None
    service_s: float
    since: float  # when the vehicle was first given it
    confirm: bool = False  # only a report ends it
    arrived_at: float | None = None
    present: bool = False  # the vehicle has arrived, and has not been seen to leave
    outcome: Outcome | None = None
    outcome_at: float = 0.0
    outcome_source: str = ""
    reports: list[str] = field(default_factory=list)  # digests of the ids of its latest

    @classmethod
    def of(cls, trip: Trip, index: int, since: float) -> "StopState":
        stop = trip.stops[index]
        ready, due = (time.timestamp() if time else None for time in (stop.ready, stop.due))
        names = trip.trip_id, trip.plan_id, index, stop.id, stop.kind, stop.order_id, stop.attempt or 1
        return cls(*names, stop.lat, stop.lon, ready, due, stop.service_s, since, bool(trip.confirm))

    @property
    def stop_id(self) -> str:
        return self.id or str(self.index)

    @property
    def visited_at(self) -> float | None:
        """The arrival, or for want of one the outcome's time."""
        return self.outcome_at if self.arrived_at is None and self.outcome else self.arrived_at

    def continues_as(self, stop: Stop) -> bool:
        """Whether a stop of a later trip of its plan is this same attempt."""
        same = self.id, self.kind, self.attempt, self.lat, self.lon
        return bool(stop.order_id) and same == (stop.id, stop.kind, stop.attempt or 1, stop.lat, stop.lon)

    def note_report(self, digest: str) -> None:
        self.reports = [*self.reports, digest][-_REPORTS_KEPT:]

    def yields_to(self, report: StopReport) -> bool:
        """A report beats a presumption, a dispatcher beats the driver, and otherwise the later one wins."""
        if self.outcome_source in ("", "gps", "planner"):
            return True
        if report.source == "dispatcher" and self.outcome_source == "driver":
            return True
        return report.time.timestamp() > self.outcome_at
