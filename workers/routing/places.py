"""From a problem's endpoints to places on the network."""

from collections.abc import Callable, Sequence

from graphstore.network.ids import places_at
from graphstore.network.model import Network, Place
from graphstore.network.snapping import Snapper
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.problems.route import Endpoint
from schemas.vehicles import VehicleClass
from workers.context import JobContext


def weights_of(context: JobContext) -> Weights:
    if context.weights is None:
        raise InputError("this job needs a road network, and none is loaded")
    return context.weights


def locate(
    network: Network, vehicle: VehicleClass, endpoints: Sequence[Endpoint], name: Callable[[int], str]
) -> list[list[Place]]:
    """Each endpoint's places. An InputError begins with the `name` of the index at fault."""
    found = []
    for index, end in enumerate(endpoints):
        try:
            if end.lat is not None and end.lon is not None:
                found.append(Snapper(network, vehicle).snap(end.lat, end.lon, end.heading_deg).places)
            elif end.node is not None:
                found.append(places_at(network, end.node))
        except InputError as error:
            raise InputError(f"{name(index)}: {error}") from None
    return found
