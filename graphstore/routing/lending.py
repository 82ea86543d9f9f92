"""Whose bounds a router searches by, when more costs and top speeds are in use than bounds can be kept.

A faster vehicle's bound holds for a slower one. One cost's bound holds for another that is scaled until none
of its prices is lower. The route is the same either way: a looser bound only makes the search wider.
"""

from functools import lru_cache

from graphstore.routing.legs import FASTEST, Prices
from schemas.vehicles import VehicleClass

_USUAL_MPS = 10.0
# At that speed, these put 0, 1/13, 2/13 and so on of a route's cost down to its length.
# The first leaves out tolls too, so that it also serves searches for the latest departure.
_PRICES = [FASTEST, *(Prices.of(share / (share + _USUAL_MPS * (13 - share))) for share in range(1, 14))]
_TOP_SPEEDS_KMH = (10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90)


@lru_cache(maxsize=1_024)
def lender(vehicle: VehicleClass, prices: Prices) -> tuple[VehicleClass, Prices]:
    """The nearest of a few fixed top speeds and costs whose bounds will do."""
    faster = (kmh for kmh in _TOP_SPEEDS_KMH if vehicle.top_speed_kmh and kmh >= vehicle.top_speed_kmh)
    if prices == Prices.of(prices.per_metre):
        own = prices
        prices = min(
            _PRICES,
            key=lambda other: scale(own, other) / (other.per_metre * _USUAL_MPS + other.per_second),
        )
    return vehicle.model_copy(update={"top_speed_kmh": next(faster, None)}), prices


def scale(own: Prices, lent: Prices) -> float:
    """The least factor that lifts each of its `own` prices to the lender's."""
    pairs = zip(own, lent, strict=True)
    return max(theirs / ours if ours else float("inf") for ours, theirs in pairs if theirs)
