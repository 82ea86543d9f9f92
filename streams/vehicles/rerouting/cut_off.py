"""The order of a trip's stops while some are cut off, and the wait for a road that opens soon."""

from itertools import pairwise

from graphstore.network.earth import distance_m
from graphstore.network.geometry import position
from graphstore.network.model import Network
from graphstore.routing.router import Router
from graphstore.traffic.weights import Weights
from schemas.messages.trips import Stop
from streams.vehicles.trips.active_trip import ActiveTrip

# A drive is taken to last no longer than this, and the straight line at this speed.
_SLACK_S, _SLOW_MPS = 900.0, 5.0


def driving_order(network: Network, journey: ActiveTrip) -> list[int]:
    """The remaining stops, with each that was put off where it would go if it could be reached."""
    if not journey.put_off:
        return journey.remaining
    order = [index for index in journey.remaining if index not in journey.put_off]
    for index in sorted(journey.put_off & set(journey.remaining)):
        at = next((at for at, other in enumerate(order) if other > index), len(order))
        may_be_past = at == 0 or any(other > index for other in journey.visits)
        if may_be_past and journey.places and journey.trip.stops[index].kind in (None, "delivery"):
            at = _least_detour(position(network, journey.places[0]), journey.trip.stops, order, index, at)
        order.insert(at, index)
    return order


def _least_detour(
    here: tuple[float, float], stops: list[Stop], order: list[int], index: int, first: int
) -> int:
    """The place in `order`, from `first` on, that adds least as the crow flies. The last stop stays last."""
    spot, spots = (stops[index].lat, stops[index].lon), [here, *((stops[n].lat, stops[n].lon) for n in order)]
    detours = {
        at: float(distance_m(*a, *spot) + distance_m(*spot, *b) - distance_m(*a, *b))
        for at, (a, b) in enumerate(pairwise(spots))
        if at >= first
    }
    return min(detours, key=detours.__getitem__, default=first)


def can_put_off(journey: ActiveTrip, index: int) -> bool:
    """The stops after a reload or a transfer need its goods, and nothing comes after the end."""
    return journey.trip.max_wait_s is not None and journey.trip.stops[index].kind not in (
        "reload",
        "transfer",
        "end",
    )


def lacks_goods(journey: ActiveTrip, index: int, put_off: list[int]) -> bool:
    """Whether the stop's pickup has been put off."""
    stops = journey.trip.stops
    order_id = stops[index].order_id
    return bool(order_id) and any(stops[other].order_id == order_id for other in put_off)


def stays_cut_off(router: Router, journey: ActiveTrip, now: float) -> bool:
    """Whether the stops that block a trip are sealed off until well after the vehicle could be there."""
    if not journey.places or journey.off_route or journey.reordered:
        return False
    here = position(router.network, journey.places[0])
    done_at = max([now, journey.hold_until, *(course.timing.arrive_at for course in journey.courses)])
    done_at += sum(journey.waypoints[index].service_s for index in journey.remaining)
    for index in journey.remaining[len(journey.courses) :]:
        stop, goals = journey.trip.stops[index], journey.waypoints[index].places
        drive_s = _SLACK_S + float(distance_m(*here, stop.lat, stop.lon)) / _SLOW_MPS
        until = done_at + drive_s + (journey.trip.max_wait_s or 0)
        if not router.is_sealed_off(journey.places, goals, now, until):
            return False
        if index not in journey.put_off:  # the route goes no further
            break
    return True


def openings(weights: Weights, after: float, until: float) -> list[float]:
    """The times at which some closure ends, rising, and last `until` itself."""
    closures = (each for each in weights.incidents.values() if each.kind == "closure")
    ends = {end for each in closures for end in each.periods[:, 1].tolist() if after < end < until}
    return [*sorted(ends), until]
