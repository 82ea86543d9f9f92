"""Vehicle classes that the map and the road events treat alike share a router."""

from collections.abc import Hashable
from functools import lru_cache

from graphstore.network.model import Network
from graphstore.network.rules import has_trait
from graphstore.network.turns import u_turn_seconds
from schemas.vehicles import VehicleClass, VehicleFilter

_KEPT_CLASSES = 256


@lru_cache(maxsize=_KEPT_CLASSES)
def representative(
    network: Network, filters: frozenset[VehicleFilter], vehicle: VehicleClass
) -> VehicleClass:
    """The first class seen that nothing tells from this one."""
    seen, own = _seen(network), _treatment(network, filters, vehicle)
    found = next((other for other in seen if _treatment(network, filters, other) == own), None)
    if found is None:
        seen[:] = [*seen[-_KEPT_CLASSES:], vehicle]
    return found or vehicle


@lru_cache(maxsize=_KEPT_CLASSES)
def at_any_speed(vehicle: VehicleClass) -> VehicleClass:
    """The class without its top speed, which has no bearing on where it may drive and stop."""
    return vehicle.model_copy(update={"top_speed_kmh": None})


def _treatment(network: Network, filters: frozenset[VehicleFilter], vehicle: VehicleClass) -> Hashable:
    return (
        *(vehicle.kind, vehicle.top_speed_kmh, vehicle.avoid, vehicle.is_dirtier_than("euro6")),
        u_turn_seconds(network, vehicle),
        _traits(network, vehicle),
        frozenset(one for one in filters if one.matches(vehicle)),
    )


@lru_cache(maxsize=_KEPT_CLASSES)
def _traits(network: Network, vehicle: VehicleClass) -> frozenset[str]:
    asked = {trait for rule in network.rules for ban in rule for trait in ban.traits}
    return frozenset(trait for trait in asked if has_trait(vehicle, trait))


@lru_cache(maxsize=4)
def _seen(network: Network) -> list[VehicleClass]:
    return []
