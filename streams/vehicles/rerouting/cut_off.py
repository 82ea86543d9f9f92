"""The order of a trip's stops while some are cut off, and the wait for a road that opens soon."""

from itertools import pairwise

from graphstore.network.earth import distance_m
from graphstore.traffic.weights import Weights
from schemas.messages.trips import Stop
from streams.vehicles.trips.active_trip import ActiveTrip


def driving_order(journey: ActiveTrip) -> list[int]:
    """The remaining stops, with each that was put off where it would go if it could be reached."""
    stops = journey.trip.stops
    if not journey.put_off:
        return journey.remaining
    order = [index for index in journey.remaining if index not in journey.put_off]
    for index in sorted(journey.put_off & set(journey.remaining)):
        in_turn = next((at for at, other in enumerate(order) if other > index), len(order))
        is_passed = any(other > index for other in journey.visits) or (in_turn == 0 and not journey.parked)
        if is_passed and stops[index].kind in (None, "delivery"):
            in_turn = _least_detour(stops, order, index, in_turn)
        order.insert(in_turn, index)
    return order


def _least_detour(stops: list[Stop], order: list[int], index: int, earliest: int) -> int:
    """Where a stop that the vehicle has gone past fits best, as the crow flies: never first, nor last."""

    def between(a: int, b: int) -> float:
        return float(distance_m(stops[a].lat, stops[a].lon, stops[b].lat, stops[b].lon))

    detours = {
        at: between(a, index) + between(index, b) - between(a, b)
        for at, (a, b) in enumerate(pairwise(order), 1)
        if at >= earliest
    }
    return min(detours, key=detours.__getitem__, default=earliest)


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


def openings(weights: Weights, after: float, until: float) -> list[float]:
    """The times at which some closure ends, rising, and last `until` itself."""
    closures = (each for each in weights.incidents.values() if each.kind == "closure")
    ends = {end for each in closures for end in each.periods[:, 1].tolist() if after < end < until}
    return [*sorted(ends), until]
