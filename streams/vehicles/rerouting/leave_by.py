"""Until a vehicle sets off: the latest departure that meets every due time, if any does."""

import math

from graphstore.routing.itinerary import latest_departure
from graphstore.routing.router import Router
from streams.vehicles.trips.active_trip import ActiveTrip

# It takes a backward search for each stop, and some weight somewhere changes all the time. So unless the
# trip's own roads have changed, an answer stands for a tenth of the time that is left, within these limits.
_STANDS_S = (60.0, 900.0)


def update_leave_by(router: Router, journey: ActiveTrip, now: float, roads_changed: bool) -> None:
    """Work out a waiting vehicle's latest departure again, if the last answer no longer stands."""
    if journey.visits or not journey.parked or not journey.has_due_times:
        journey.leave_by = None
        return
    version, (known_version, known_at) = router.weights.version, journey.leave_by_as_of
    left_s = (journey.leave_by or now) - now
    stands_s = min(max(left_s / 10, _STANDS_S[0]), _STANDS_S[1])
    if version != known_version and (roads_changed or left_s < 0 or now - known_at >= stands_s):
        journey.leave_by, journey.leave_by_as_of = _search(router, journey, now), (version, now)
    elif left_s < 0:
        journey.leave_by = None


def _search(router: Router, journey: ActiveTrip, now: float) -> float | None:
    last = max(index for index, waypoint in enumerate(journey.waypoints) if waypoint.due < math.inf)
    waypoints = journey.waypoints[: last + 1]
    if not journey.places or not all(waypoint.places for waypoint in waypoints):
        return None
    legs = latest_departure(router, journey.places, waypoints, now)
    return legs[0].depart_at if legs else None
