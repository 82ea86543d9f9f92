"""From a problem's endpoints to stops on the network."""

from collections.abc import Callable, Sequence

from graphstore.network.access import check_known
from graphstore.network.ids import places_at
from graphstore.network.model import Network
from graphstore.network.stops import ANY_TIME, Span, Stop, stop_chooser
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
    network: Network,
    vehicle: VehicleClass,
    endpoints: Sequence[Endpoint],
    name: Callable[[int], str],
    during: Callable[[int], Span] = lambda index: ANY_TIME,
) -> list[Stop]:
    """Each endpoint's stop, for its own span of time. An InputError begins with the `name` at fault."""
    check_known(network, vehicle)  # a class that the network lacks is no endpoint's fault
    found = []
    for index, end in enumerate(endpoints):
        try:
            found.append(_stop(network, vehicle, end, during(index)))
        except InputError as error:
            raise InputError(f"{name(index)}: {error}") from None
    return found


def _stop(network: Network, vehicle: VehicleClass, end: Endpoint, during: Span) -> Stop:
    if end.node is not None:
        return Stop(places_at(network, end.node), 0.0, 0.0, 0.0)
    stop = stop_chooser(network, vehicle).choose(
        end.lat or 0.0, end.lon or 0.0, during, end.heading_deg, end.kerb_side, can_wait=False
    )
    if not stop.places:
        raise InputError(stop.note)
    return stop
