"""Places a driver's breaks and rests along an itinerary.

A pause may be taken after a service, on the way, or on arrival before the next service. Every choice that
could be of use is followed, and at each stop the ways that others beat are dropped. Limits may be broken, at
a price that comes before all else, so there is always an answer for the checker to fault.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from math import inf

from schemas.problems.vrp_plan import VisitKind
from schemas.problems.vrp_resolved import Itinerary, Load, Pause, RestRule, Scenario, Task
from workers.vrp.timing.goods import loads_along
from workers.vrp.timing.ways import ROUNDING_S, Halt, NoWay, Piece, Way, window_for
from workers.vrp.travel.drives import STANDING, Drive, Travel

_NO_RULE = RestRule(inf, inf, 0.0)
_MOST_RESTS = 100  # in one route
_MOST_WAYS = 16  # for each number of breaks
_STRICT = 1e3  # the weight of a second by which a limit is broken, beside one by which an order is late
_SQUEEZE = 100.0  # that of a second taken from a margin, beside one of the route's duration
_AWKWARD_S = 120.0  # on roads, a route may take this much longer to spare its driver a pause by the roadside
_BEST_AFTER_S = 4 * 3600  # of equal places for a break, the one nearest to this far into the day is taken


class Scheduler:
    """Times one itinerary from any start."""

    def __init__(self, scenario: Scenario, travel: Travel, itinerary: Itinerary) -> None:
        self._scenario, self._travel, self._steps = scenario, travel, itinerary.steps
        self._vehicle = vehicle = scenario.vehicles[itinerary.vehicle]
        self.tasks = [scenario.task(itinerary.vehicle, step) for step in itinerary.steps]
        self.tasks.append(Task("", vehicle.end, ((0.0, vehicle.due),), 0.0))
        self.sites = [*(task.site for task in self.tasks), vehicle.start]  # so that position -1 is the start
        self.sources = self._sources()
        self._loading = set(self.sources.values())
        self._awkward_s = _AWKWARD_S if scenario.space == "roads" else 1e-5
        self._breaks: Sequence[Pause] = ()
        self._rule, self._start, self._position = _NO_RULE, 0.0, 0

    @cached_property
    def loads(self) -> list[Load]:
        """On the way to each step, and to the end."""
        return loads_along(self._scenario, self._vehicle, self._steps)

    def _sources(self) -> dict[int, int]:
        """For each delivery whose time on board is limited, the position at which it is loaded."""
        sources, picked, trip = {}, {}, -1
        for position, step in enumerate(self._steps):
            if step.kind == "reload":
                trip = position
            elif step.kind == "pickup":
                picked[step.item] = position
            elif self._scenario.orders[step.item].max_on_board_s < inf:
                sources[position] = picked.get(step.item, trip)
        return sources

    def best(self, start: float, holds: Mapping[int, float], *, pausing: bool = True) -> Way:
        """No step is left before its time in `holds`. Raises NoWay."""
        vehicle, self._start = self._vehicle, start
        self._breaks = [each for each in vehicle.breaks if pausing and start < each.owed[1] - ROUNDING_S]
        self._rule = vehicle.rest if vehicle.rest and pausing else _NO_RULE
        ways = [Way(start, vehicle.done.driving_since_rest_s, vehicle.done.work_since_rest_s, {-1: start})]
        for position in range(len(self.tasks)):
            self._position, held_until = position, holds.get(position, 0.0)
            arrived = (there for way in ways for there in self._cross(way, 0.0))
            ways = self._useful([served for way in arrived for served in self._serve(way, held_until)])
            if not ways:
                raise NoWay(position)
        return min(ways, key=lambda way: way.rank)

    def spoilt_s(self, way: Way, position: int, begin: float) -> float:
        """How much too long the goods of a position in `sources` are on board, if its service begins then."""
        order = self._scenario.orders[self._steps[position].item]
        loaded = (
            (order.loaded_at or self._vehicle.ready) if order.on_board else way.loaded[self.sources[position]]
        )
        return begin - loaded - order.max_on_board_s

    def _cross(self, way: Way, done: float) -> Iterator[Way]:
        """The ways to the next step's site, from the share `done` of the drive there."""
        pause = self._breaks[way.breaks] if way.breaks < len(self._breaks) else None
        if done == 1:
            yield way
            if pause:
                yield from self._cross(self._take_break(way, pause, done), done)
            return
        origin, goal, drive = self.sites[self._position - 1], self.sites[self._position], STANDING
        if origin is not None and goal is not None:
            drive = self._travel.drive(self._vehicle, origin, goal, way.time)
        if drive.duration_s == inf:
            return
        left_s, rule = (1 - done) * drive.duration_s, self._rule
        reach_s = max(0.0, min(rule.after_driving_s - way.driven_s, rule.after_work_s - way.worked_s))
        if left_s <= reach_s + ROUNDING_S:
            yield from self._cross(*_driven(way, drive, done, left_s))
        elif way.rests < _MOST_RESTS:
            for seconds in {reach_s, 0.0} if done == 0 and way.worked_s + way.driven_s else {reach_s}:
                tired, share = _driven(way, drive, done, seconds)
                yield from self._cross(self._take_rest(tired, share), share)
        for seconds in self._break_points(way, pause, done, left_s, reach_s) if pause else ():
            assert pause
            stopped, share = _driven(way, drive, done, seconds)
            yield from self._cross(self._take_break(stopped, pause, share), share)

    def _break_points(self, way: Way, pause: Pause, done: float, left_s: float, reach_s: float) -> set[float]:
        """After how much more driving the break could be taken, short of the drive's end."""
        cut_short, last_s = reach_s < left_s, min(left_s, reach_s)
        opens = window_for(pause, way.time)[0]
        if left_s == 0 or opens > way.time + last_s + cut_short * self._rule.duration_s:
            return set()
        latest = max(
            (min(end, way.time + last_s) for begin, end in pause.windows if begin <= way.time + last_s),
            default=opens,
        )
        points = {0.0} if done == 0 else set()
        if cut_short or latest < way.time + left_s:
            points.add(latest - way.time)
        if any(
            later.ready <= way.time + left_s + pause.service_s for later in self._breaks[way.breaks + 1 :]
        ):
            points.add(opens - way.time)
        return {point for seconds in points if (point := min(max(seconds, 0.0), last_s)) < left_s}

    def _take_break(self, way: Way, pause: Pause, share: float) -> Way:
        way = self._halt(way, "break", pause, pause.service_s)
        assert way.last
        way.breaks += 1
        way.fault += _STRICT * (_beyond(way.last.begin, way.last.closes) + self._too_full(pause))
        hours = abs(way.last.begin - self._start + self._vehicle.done.work_s - _BEST_AFTER_S) / _BEST_AFTER_S
        way.drawback_s += self._awkward_s * (self._is_awkward(share) + min(hours, 2) / 2)
        if pause.service_s >= self._rule.duration_s:
            way.driven_s = way.worked_s = 0.0
        return way

    def _take_rest(self, way: Way, share: float) -> Way:
        rest = Task(f"rest-{way.rests + 1}", None, ((0.0, inf),), self._rule.duration_s)
        way = self._halt(way, "break", rest, rest.service_s)
        way.rests, way.driven_s, way.worked_s = way.rests + 1, 0.0, 0.0
        way.drawback_s += self._awkward_s * (self._is_awkward(share) + 0.5)
        return way

    def _is_awkward(self, share: float) -> bool:
        """A pause by the roadside, before any work, or after all of it."""
        return 0 < share < 1 or (self._position, share) in ((0, 0), (len(self._steps), 1))

    def _too_full(self, pause: Pause) -> bool:
        if pause.max_load is None:
            return False
        load = self.loads[self._position]
        return any(
            amount > most * (1 + 1e-9) + 1e-9 for amount, most in zip(load, pause.max_load, strict=True)
        )

    def _halt(
        self,
        way: Way,
        kind: VisitKind,
        task: Task,
        seconds: float,
        setup_s: float = 0.0,
        not_before: float = 0.0,
    ) -> Way:
        way, arrival = way.copy(), way.time
        opens, closes = window_for(task, max(arrival, not_before))
        begin = max(arrival, opens, not_before)
        way.time = begin + seconds
        way.last = Halt(
            kind, task, self._position, way.piece, arrival, begin, way.time, closes, setup_s, way.last
        )
        way.piece = Piece(STANDING, way.piece.end, way.piece.end)
        return way

    def _serve(self, way: Way, held_until: float) -> Iterator[Way]:
        """Without a rest first, and with one if the service needs it or there is time to spare."""
        served = self._served(way, held_until)
        assert served.last
        yield served
        overworked = (
            served.worked_s > self._rule.after_work_s + ROUNDING_S and served.time > served.last.begin
        )
        if (
            self._rule.duration_s
            and way.worked_s + way.driven_s
            and (overworked or served.last.begin > way.time)
        ):
            yield self._served(self._take_rest(way, 1.0), held_until)

    def _served(self, way: Way, held_until: float) -> Way:
        position, task = self._position, self.tasks[self._position]
        kind: VisitKind = self._steps[position].kind if position < len(self._steps) else "end"
        setup_s, seconds = task.durations(self._vehicle.type)
        setup_s *= task.site != self.sites[position - 1]
        way = self._halt(way, kind, task, setup_s + seconds, setup_s, held_until - setup_s - seconds)
        halt, way.piece = way.last, Piece()
        assert halt
        way.worked_s += halt.leave - halt.begin
        broken_s = _beyond(way.worked_s, self._rule.after_work_s) if halt.leave > halt.begin else 0.0
        late_s, margin_s = _beyond(halt.begin, halt.closes), self._scenario.margin_s or 0.0
        if kind in ("pickup", "delivery"):
            margin_s = self._scenario.orders[self._steps[position].item].margin_s
        else:
            broken_s, late_s = broken_s + late_s, 0.0
        if kind == "end":
            broken_s += _beyond(way.time - self._start, self._vehicle.max_duration_s)
        if position in self.sources:
            late_s += _beyond(self.spoilt_s(way, position, halt.begin), 0.0)
        if position in self._loading:
            way.loaded = way.loaded | {position: way.time}
        way.fault += late_s + _STRICT * broken_s
        way.drawback_s += _SQUEEZE * min(_beyond(halt.arrival + margin_s, halt.closes), margin_s)
        return way

    def _useful(self, ways: list[Way]) -> list[Way]:
        """Drop the ways that have missed a break, that take one needlessly early, or that others beat."""
        if len(ways) == 1:
            return ways
        kept: list[Way] = []
        for taken in range(len(self._breaks) + 1):
            alike, pending = [way for way in ways if way.breaks == taken], self._breaks[taken:]
            if pending:
                ended = self._position == len(self._steps)
                last = min(pause.owed[0] for pause in pending) if ended else pending[0].due
                alike = [way for way in alike if way.time <= last + ROUNDING_S]
            kept += self._unbeaten(alike)
            plain = pending and not (self.sources or pending[0].max_load)
            if plain and alike and all(way.time <= pending[0].ready for way in alike):
                break
        return kept

    def _unbeaten(self, ways: list[Way]) -> list[Way]:
        if len(ways) <= 1:
            return ways
        least = min(way.fault for way in ways) + ROUNDING_S
        kept: dict[tuple[float, ...], Way] = {}
        for way in sorted(
            (way for way in ways if way.fault <= least), key=lambda way: (way.time, way.drawback_s)
        ):
            hours = (way.driven_s, way.worked_s) if self._rule.duration_s else ()
            traits = (way.rank[1], *hours, *(-time for time in way.loaded.values()))
            if not any(all(a <= b + 1e-7 for a, b in zip(other, traits, strict=True)) for other in kept):
                kept[traits] = way
        best = list(kept.values())
        return best[:_MOST_WAYS] if self._rule.duration_s or self.sources else best[:1] + best[1:][-1:]


def _driven(way: Way, drive: Drive, done: float, seconds: float) -> tuple[Way, float]:
    """The way after that much more of the drive, and the share of it that is then done."""
    arrives = seconds >= (1 - done) * drive.duration_s
    way, share = way.copy(), 1.0 if arrives else done + seconds / drive.duration_s
    way.time, way.driven_s, way.worked_s = way.time + seconds, way.driven_s + seconds, way.worked_s + seconds
    way.piece = Piece(drive, done, share)
    return way, share


def _beyond(amount: float, limit: float) -> float:
    return amount - limit if amount > limit + ROUNDING_S else 0.0
