"""A network's hierarchy. `network build` keeps it in the folder, where all processes share one copy.

Motor vehicles have one without the paths and bollards that only bikes pass, which would slow their searches.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import Bools
from graphstore.cch.hierarchy import Hierarchy, contract
from graphstore.cch.order import dissect
from graphstore.network.model import BIKES_ONLY, Network
from graphstore.network.rules import bars_motors

# Another layout takes other names. A folder with only the old ones then still routes, after a slower start.
_NAMES = [f"hierarchy_v1_{name}" for name in Hierarchy._fields]
_BIKE_NAMES = [f"bike_{name}" for name in _NAMES]


def hierarchy_of(network: Network, for_bikes: bool = False) -> Hierarchy:
    """Mapped from the network's folder if it is there, and otherwise built."""
    return _hierarchy(network, for_bikes and not _motor_arcs(network).all())


def hierarchy_arrays(network: Network, for_bikes: bool = False) -> dict[str, NDArray[Any]]:
    """The hierarchy as extras for `save_network`."""
    return dict(zip(_BIKE_NAMES if for_bikes else _NAMES, hierarchy_of(network, for_bikes), strict=True))


@lru_cache(maxsize=4)
def _hierarchy(network: Network, for_bikes: bool) -> Hierarchy:
    names = _BIKE_NAMES if for_bikes else _NAMES
    if all(name in network.extras for name in names):
        return Hierarchy._make(network.extras[name] for name in names)
    tail, head = network.search.tail, network.search.head
    head = head if for_bikes else np.where(_motor_arcs(network), head, tail)  # a loop takes no part
    return contract(dissect(network.vertex_count, tail, head), tail, head)


def _motor_arcs(network: Network) -> Bools:
    search, for_motors = network.search, network.edges.flags & BIKES_ONLY == 0
    arcs = for_motors[search.edge] & ~np.array([bars_motors(rule) for rule in network.rules])[search.rule]
    return np.asarray(arcs & for_motors[search.vertex_edge[search.tail]] if network.has_turns else arcs)
