"""What a closure would cut off from the rest of the network."""

import numpy as np

from graphstore.arrays import U32, Bools
from graphstore.network.access import access_for
from graphstore.network.model import Network
from graphstore.network.reach import edges_on_round_trips
from schemas.vehicles import VehicleClass


def edges_cut_off(network: Network, vehicle: VehicleClass, closed: Bools, closing: U32) -> Bools:
    """The edges that the vehicle can reach and leave while `closed` are shut, but not once `closing` are too.

    Those of `closing` are among them. Turn restrictions count; bans that hold only at some hours do not.
    """
    driven = network.search.edge
    open_before = access_for(network, vehicle).arc_open & ~closed[driven]
    shut = np.zeros(network.edge_count, np.bool_)
    shut[closing] = True
    after = edges_on_round_trips(network, open_before & ~shut[driven], keep=False)
    return edges_on_round_trips(network, open_before, keep=not closed.any()) & ~after
