"""Stops in a given order, with the time carried through every leg.

A vehicle waits only at stops: for one to be ready, or before a leg that would be late if begun sooner.
It leaves a stop the way it was facing, or pays for turning round. So the best route to each *side* of a
stop, which is a way to arrive there, is kept until the later legs have chosen between them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from graphstore.network.model import Place
from graphstore.routing.legs import Leg, Start
from graphstore.routing.router import ON_TIME_S, Router, Starts
from graphstore.routing.search.driving import ZONE_COST
from graphstore.routing.turning import after_turning, leaving
from graphstore.routing.way_out import way_out

Side = Sequence[Place]

_REMEMBERED_EDGES = 16  # so that a stop on the via ways of a restriction does not lift it


class Waypoint(NamedTuple):
    places: Sequence[Place]
    ready: float = -math.inf  # service starts no earlier
    due: float = math.inf  # arriving after this is late
    service_s: float = 0.0

    def leave_at(self, arrive_at: float) -> float:
        return max(arrive_at, self.ready) + self.service_s


class _Arrival(NamedTuple):
    """The best route to one side of a stop."""

    legs: list[Leg]
    starts: list[Start]  # for the next leg
    leave_at: float
    cost: float  # as searches see it, and without that of the time


class _Chance(NamedTuple):
    """The last moment to be on one side of a stop, and the latest leg from there to the next."""

    side: Side
    deadline: float
    onward: "tuple[Leg, _Chance] | None" = None


def drive(
    router: Router,
    starts: Starts,
    waypoints: Sequence[Waypoint],
    depart_at: float,
    tolerance: float = 0.0,
    leaves_closure: bool = False,
) -> list[Leg]:
    """A leg to each waypoint, late or not, up to the first that cannot be reached.

    With `leaves_closure`, a vehicle that starts inside closed roads takes the shortest way out of them.
    """
    given = [start if isinstance(start, Start) else Start(start) for start in starts]
    shut_in = leaves_closure and all(router.is_closed(start.place.edge, depart_at) for start in given)
    arrivals = [_Arrival([], given, depart_at, 0.0)]
    for index, waypoint in enumerate(waypoints):
        sides = _sides(router, waypoint) if index + 1 < len(waypoints) else [waypoint.places]
        found = [
            _arrive(router, arrivals, waypoint, side, tolerance, shut_in and not index) for side in sides
        ]
        if not any(found):
            break
        arrivals = list(filter(None, found))
        arrivals = [one for one in arrivals if one.legs[-1].arrive_at <= waypoint.due + ON_TIME_S] or arrivals
    return min(arrivals, key=lambda one: one.cost + router.prices.per_second * one.leave_at).legs


def latest_departure(
    router: Router, starts: Starts, waypoints: Sequence[Waypoint], not_before: float = 0.0
) -> list[Leg] | None:
    """The legs of the last departure that meets every `due`; None if there is none, or nothing is due.

    Past the last waypoint that is due, they end as those of `drive` do.
    """
    timed = max((index + 1 for index, stop in enumerate(waypoints) if stop.due < math.inf), default=0)
    onward = _work_back(router, starts, waypoints[:timed], not_before) if timed else None
    if onward is None:
        return None
    first, chance = onward
    legs, proven = [first], first.proven
    for before in waypoints[: timed - 1]:
        assert chance.onward
        ways, (latest, chance) = _leaving(router, chance.side), chance.onward
        leg = router.leg(ways, chance.side, before.leave_at(legs[-1].arrive_at))
        in_time = leg is not None and leg.arrive_at <= chance.deadline + ON_TIME_S
        legs.append(after_turning(router, leg, ways[leg.start].delay_s) if leg and in_time else latest)
        proven &= latest.proven
    first.proven, last = proven, waypoints[timed - 1]
    ways = _leaving(router, [legs[-1].end] if router.network.has_turns else last.places)
    rest = drive(router, ways, waypoints[timed:], last.leave_at(legs[-1].arrive_at))
    return legs + [after_turning(router, leg, ways[leg.start].delay_s) for leg in rest[:1]] + rest[1:]


def _sides(router: Router, waypoint: Waypoint) -> list[Side]:
    """A junction is arrived at by the edges that end there. Where turns are free, one side is as another."""
    if not router.network.has_turns:
        return [waypoint.places]
    edges = router.network.edges
    ends = {edges.head.item(edge) for edge, fraction in waypoint.places if fraction == 1}
    return [[place] for place in waypoint.places if place.fraction or edges.tail.item(place.edge) not in ends]


def _leaving(router: Router, side: Side, history: Sequence[int] = ()) -> list[Start]:
    return leaving(router, side[0], history) if router.network.has_turns else [Start(place) for place in side]


def _arrive(
    router: Router, arrivals: list[_Arrival], waypoint: Waypoint, side: Side, tolerance: float, shut_in: bool
) -> _Arrival | None:
    """One search from all sides of the stop before, each handicapped by how far it is behind the best."""
    time, least = min(one.leave_at for one in arrivals), min(one.cost for one in arrivals)
    options, starts = [(one, start) for one in arrivals for start in one.starts], []
    for one, start in options:
        behind_s = one.leave_at - time
        cost = start.cost + one.cost - least + router.prices.per_second * behind_s
        starts.append(start._replace(delay_s=start.delay_s + behind_s, cost=cost))
    leg = router.leg(starts, side, time, tolerance)
    if shut_in and leg:
        leg.leaves_closure = True
    elif shut_in:
        leg = way_out(router, starts, side, time)
    if leg is None:
        return None
    before, start = options[leg.start]
    if before.legs:
        after_turning(router, leg, start.delay_s)
    cost = before.cost + leg.cost - router.prices.per_second * leg.duration_s + ZONE_COST * leg.zones
    history = [*start.history, *leg.edges[:-1].tolist()][-_REMEMBERED_EDGES:]
    return _Arrival(
        [*before.legs, leg], _leaving(router, side, history), waypoint.leave_at(leg.arrive_at), cost
    )


def _work_back(
    router: Router, starts: Starts, waypoints: Sequence[Waypoint], not_before: float
) -> tuple[Leg, _Chance] | None:
    """The first leg at its latest, and the chances that follow; None if the windows cannot be met."""

    def latest(ways: Starts, chances: list[_Chance]) -> tuple[Leg, _Chance] | None:
        found = [(router.latest_leg(ways, one.side, one.deadline, not_before), one) for one in chances]
        legs = [(leg, chance) for leg, chance in found if leg]
        for leg, _ in legs if ways is not starts else ():
            way = ways[leg.start]
            after_turning(router, leg, way.delay_s if isinstance(way, Start) else 0.0)
        return min(legs, key=lambda pair: (pair[0].zones, -pair[0].depart_at), default=None)

    chances = [_Chance(waypoints[-1].places, waypoints[-1].due)]
    for waypoint in reversed(waypoints[:-1]):
        later, chances = chances, []
        for side in _sides(router, waypoint):
            onward = latest(_leaving(router, side), later)
            if onward and waypoint.ready <= (serve_by := onward[0].depart_at - waypoint.service_s):
                chances.append(_Chance(side, min(waypoint.due, serve_by), onward))
    return latest(starts, chances)
