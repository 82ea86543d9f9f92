"""Reviews a trip's route under the current weights, leg by leg, carrying the time through.

A leg is kept until it is closed, or its cost has risen by more than the threshold since a search last
confirmed it. Then a search runs, and the vehicle switches only if it must or the gain is material.
"""

from dataclasses import dataclass, field

from graphstore.network.model import Place
from graphstore.routing.legs import Leg
from graphstore.routing.router import Router
from schemas.messages.reroutes import Decision
from schemas.settings.rerouting import ReroutingSettings
from streams.vehicles.rerouting.departures import Departures
from streams.vehicles.trips.active_trip import ActiveTrip, Course

_SHORT_LEG_GAIN = 0.05


@dataclass
class Verdict:
    """What a review changed."""

    closed: list[Leg] = field(default_factory=list)  # legs given up because they cannot be driven
    beaten: list[Leg] = field(default_factory=list)  # legs given up for cheaper ones
    added: int = 0  # legs where there was none
    risen: bool = False  # one of the beaten legs had become dearer
    gain: float = 0.0
    decision: Decision | None = None

    @property
    def changed(self) -> bool:
        return bool(self.closed or self.beaten or self.added)


class Review:
    """One review of one journey. With `search`, every leg is searched again whether or not it has risen."""

    def __init__(
        self, router: Router, settings: ReroutingSettings, journey: ActiveTrip, lead_m: float, search: bool
    ) -> None:
        self._router = router
        self._settings = settings
        self._journey = journey
        self._lead_m = lead_m
        self._search = search
        self._verdict = Verdict()

    def run(self, now: float) -> Verdict:
        """Replace the journey's courses with ones that are timed from `now` and can be driven."""
        journey, courses = self._journey, []
        time = max(now, journey.hold_until)
        for index, waypoint in enumerate(journey.ahead):
            course = self._next_course(index, time)
            if course is None:
                break
            courses.append(course)
            time = waypoint.leave_at(course.timing.arrive_at)
        journey.courses, journey.off_route = courses, False
        return self._verdict

    def _next_course(self, index: int, time: float) -> Course | None:
        journey, verdict, threshold = self._journey, self._verdict, self._settings.reroute_threshold
        stop = len(journey.visits) + index
        moving = index == 0 and not journey.parked
        departures = Departures(self._router, journey.waypoints[stop].places, time, threshold)
        kept, drivable = None, False
        if index < len(journey.courses) and (index or not journey.off_route):
            kept, drivable = self._retime(journey.courses[index], time, departures, moving)
            risen = kept.rise > threshold * (kept.cost - kept.rise)
            if drivable and not risen and not self._search:
                return kept

        if moving:
            found = departures.from_moving(journey, kept.timing if kept else None, self._lead_m)
        else:
            found = departures.from_parked(journey.waypoints[stop - 1].places if index else journey.places)
        if kept is None:
            verdict.added += found is not None
        elif not drivable:
            verdict.closed.append(kept.timing)
        elif found and not found.excused and self._is_material(kept.cost - found.leg.cost, kept.cost):
            verdict.beaten.append(kept.timing)
            verdict.risen |= risen
            verdict.gain += kept.cost - found.leg.cost
        else:
            kept.rise = 0.0
            return kept
        if found is None:
            return None
        if index == 0:
            verdict.decision = found.decision
            journey.driven_cost += found.leg.costs.item(0)  # the price of turning back
            if moving:
                journey.move_to(Place(found.leg.edges.item(0), found.leg.first_fraction))
        return Course.of(found.leg, excused=found.excused)

    def _retime(self, old: Course, time: float, departures: Departures, moving: bool) -> tuple[Course, bool]:
        """The course at today's weights, and whether it can be driven."""
        router, history = self._router, self._journey.history if moving else ()
        leg = router.retime(old.edges, old.first_fraction, old.last_fraction, time, history)
        excused = old.excused if old.edges.item(0) in old.excused else frozenset()
        course = Course.of(leg, old.rise + leg.cost - old.cost, excused)
        if not excused and departures.is_inside_closure(Place(old.edges.item(0), old.first_fraction)):
            return course, False
        while leg.blocked is not None and leg.edges.item(leg.blocked) in excused:
            past = leg.blocked + 1
            if past == len(leg.edges):
                return course, True
            leg = router.retime(leg.edges[past:], 0.0, leg.last_fraction, leg.times.item(past))
        return course, leg.blocked is None

    def _is_material(self, gain: float, cost: float) -> bool:
        least = min(self._settings.reroute_min_gain, _SHORT_LEG_GAIN * cost)
        return gain > max(least, self._settings.reroute_threshold * cost, 1e-6)
