"""Reviews a trip's route under the current weights, leg by leg, carrying the time through.

A leg is kept until it is closed, or its cost has risen by more than the threshold since a search last
confirmed it. Then a search runs, and the vehicle switches only if it must or the gain is material.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from graphstore.network.model import Place
from graphstore.routing.legs import Leg
from graphstore.routing.router import Router
from schemas.messages.reroutes import Decision
from schemas.settings.rerouting import ReroutingSettings
from streams.vehicles.rerouting.cut_off import can_put_off, driving_order, lacks_goods, openings
from streams.vehicles.rerouting.departures import Departure, Departures, is_inside_closure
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
    old_route_eta: float | None = None  # if it was beaten, and could still be driven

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
        journey, verdict, start = self._journey, self._verdict, max(now, self._journey.hold_until)
        old = list(zip(journey.remaining, journey.courses, strict=False))
        order = driving_order(self._router.network, journey)
        courses, put_off = self._courses(order, start)
        if verdict.beaten and not (verdict.closed or verdict.added):
            verdict.old_route_eta = self._arrival(old, start)
        journey.remaining = [*courses, *(stop for stop in order if stop not in courses)]
        journey.courses, journey.put_off, journey.off_route = list(courses.values()), set(put_off), False
        return verdict

    def _courses(self, order: list[int], time: float) -> tuple[dict[int, Course], list[int]]:
        """The leg to each stop that can be reached, and the stops that the route goes on without."""
        journey = self._journey
        known = dict(zip(pairwise([None, *journey.remaining]), journey.courses, strict=False))
        if journey.off_route:
            known.pop((None, journey.remaining[0]), None)
        courses: dict[int, Course] = {}
        put_off: list[int] = []
        before, origins = None, None
        for stop in order:
            old, course = known.get((before, stop)), None
            for goals in self._goals(stop, origins, put_off):
                if course := self._course(old, origins, goals, time):
                    courses[stop], before, origins = course, stop, goals
                    time = journey.waypoints[stop].leave_at(course.timing.arrive_at)
                    break
            if course is None and not can_put_off(journey, stop):
                break
            put_off += [stop] * (course is None)
        return courses, put_off

    def _goals(self, stop: int, origins: Sequence[Place] | None, put_off: list[int]) -> list[Sequence[Place]]:
        """Where a stop may be made, best first. A break can always be taken at the stop before."""
        journey = self._journey
        if journey.trip.stops[stop].kind != "break":
            return [] if put_off and lacks_goods(journey, stop, put_off) else [journey.waypoints[stop].places]
        if origins and (journey.is_taken_on_the_spot(stop) or stop - 1 in put_off):
            return [origins]
        return [journey.waypoints[stop].places, origins or journey.places]

    def _arrival(self, route: list[tuple[int, Course]], time: float) -> float:
        """When the last stop would be reached on these courses."""
        arrive_at, rolling = time, not self._journey.parked
        for stop, course in route:
            drive = course.edges, course.first_fraction, course.last_fraction
            arrive_at = self._router.retime(*drive, max(time, course.not_before), rolling=rolling).arrive_at
            time, rolling = self._journey.waypoints[stop].leave_at(arrive_at), False
        return arrive_at

    def _course(
        self, old: Course | None, origins: Sequence[Place] | None, goals: Sequence[Place], time: float
    ) -> Course | None:
        """The leg to one stop, from the stop before it, or with no `origins` from where the vehicle is."""
        if old and old.not_before > time:
            if self._search and self._find(None, origins, goals, time):
                return self._review_leg(None, origins, goals, time)
            time = old.not_before
        course = self._review_leg(old, origins, goals, time)
        if course and old and old.not_before == time:
            course.not_before = time
        wait_s = self._journey.trip.max_wait_s
        if course or not wait_s or not self._find(None, origins, goals, time + wait_s):
            return course
        times = openings(self._router.weights, time, time + wait_s)
        first = bisect_left(times[:-1], True, key=lambda each: bool(self._find(None, origins, goals, each)))
        if course := self._review_leg(None, origins, goals, times[first]):
            course.not_before = times[first]
        return course

    def _find(
        self, kept: Course | None, origins: Sequence[Place] | None, goals: Sequence[Place], time: float
    ) -> Departure | None:
        journey = self._journey
        departures = Departures(self._router, goals, time, self._settings.reroute_threshold)
        if origins is None and not journey.parked:
            return departures.from_moving(journey, kept.timing if kept else None, self._lead_m)
        return departures.from_parked(journey.places if origins is None else origins)

    def _review_leg(
        self, old: Course | None, origins: Sequence[Place] | None, goals: Sequence[Place], time: float
    ) -> Course | None:
        journey, verdict, threshold = self._journey, self._verdict, self._settings.reroute_threshold
        moving = origins is None and not journey.parked
        kept, drivable = None, False
        if old:
            kept, drivable = self._retime(old, time, moving)
            risen = kept.rise > threshold * (kept.cost - kept.rise)
            if drivable and not risen and not self._search:
                return kept

        found = self._find(kept, origins, goals, time)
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
        if origins is None:
            verdict.decision = found.decision
            journey.driven_cost += found.leg.costs.item(0)  # the price of turning back
            if moving:
                journey.move_to(Place(found.leg.edges.item(0), found.leg.first_fraction))
        return Course.of(found.leg, excused=found.excused)

    def _retime(self, old: Course, time: float, moving: bool) -> tuple[Course, bool]:
        """The course at today's weights, and whether it can be driven."""
        router, history = self._router, self._journey.history if moving else ()
        leg = router.retime(old.edges, old.first_fraction, old.last_fraction, time, history, rolling=moving)
        excused = old.excused if old.edges.item(0) in old.excused else frozenset()
        course = Course.of(leg, old.rise + leg.cost - old.cost, excused)
        if not excused and is_inside_closure(router, Place(old.edges.item(0), old.first_fraction), time):
            return course, False
        while leg.blocked is not None and leg.edges.item(leg.blocked) in excused:
            past = leg.blocked + 1
            if past == len(leg.edges):
                return course, True
            leg = router.retime(leg.edges[past:], 0.0, leg.last_fraction, leg.times.item(past), rolling=True)
        return course, leg.blocked is None

    def _is_material(self, gain: float, cost: float) -> bool:
        least = min(self._settings.reroute_min_gain, _SHORT_LEG_GAIN * cost)
        return gain > max(least, self._settings.reroute_threshold * cost, 1e-6)
