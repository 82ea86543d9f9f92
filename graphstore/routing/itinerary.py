"""Stops in a given order, with the time carried through every leg.

A vehicle waits only at stops: for one to be ready, or before a leg that would be late if begun sooner.
It may leave a stop from any of its places.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from graphstore.network.model import Place
from graphstore.routing.legs import Leg
from graphstore.routing.router import ON_TIME_S, Router, Starts


class Waypoint(NamedTuple):
    places: Sequence[Place]
    ready: float = -math.inf  # service starts no earlier
    due: float = math.inf  # arriving after this is late
    service_s: float = 0.0

    def leave_at(self, arrive_at: float) -> float:
        return max(arrive_at, self.ready) + self.service_s


def drive(
    router: Router, starts: Starts, waypoints: Sequence[Waypoint], depart_at: float, tolerance: float = 0.0
) -> list[Leg]:
    """A leg to each waypoint, late or not, up to the first that cannot be reached."""
    legs = []
    for waypoint in waypoints:
        leg = router.leg(starts, waypoint.places, depart_at, tolerance)
        if leg is None:
            break
        legs.append(leg)
        starts, depart_at = waypoint.places, waypoint.leave_at(leg.arrive_at)
    return legs


def latest_departure(
    router: Router, starts: Starts, waypoints: Sequence[Waypoint], not_before: float = 0.0
) -> list[Leg] | None:
    """The legs of the last departure that meets every `due`; None if there is none, or nothing is due.

    Past the last waypoint that is due, they end as those of `drive` do.
    """
    timed = max((index + 1 for index, stop in enumerate(waypoints) if stop.due < math.inf), default=0)
    last_chances = _work_back(router, starts, waypoints[:timed], not_before)
    if not last_chances:
        return None
    legs = [last_chances[0][0]]
    for index, (latest, deadline) in enumerate(last_chances[1:]):
        before = waypoints[index]
        leg = router.leg(before.places, waypoints[index + 1].places, before.leave_at(legs[-1].arrive_at))
        legs.append(leg if leg and leg.arrive_at <= deadline + ON_TIME_S else latest)
    legs[0].proven = all(latest.proven for latest, _ in last_chances)
    last = waypoints[timed - 1]
    return legs + drive(router, last.places, waypoints[timed:], last.leave_at(legs[-1].arrive_at))


def _work_back(
    router: Router, starts: Starts, waypoints: Sequence[Waypoint], not_before: float
) -> list[tuple[Leg, float]]:
    """Each leg at its latest, with the time by which it must arrive; none if the windows cannot be met."""
    found, leave_by = [], math.inf
    for index in reversed(range(len(waypoints))):
        waypoint = waypoints[index]
        serve_by = leave_by - waypoint.service_s
        deadline = min(waypoint.due, serve_by)
        origins = waypoints[index - 1].places if index else starts
        leg = (
            router.latest_leg(origins, waypoint.places, deadline, not_before)
            if waypoint.ready <= serve_by
            else None
        )
        if leg is None:
            return []
        found.append((leg, deadline))
        leave_by = leg.depart_at
    return found[::-1]
