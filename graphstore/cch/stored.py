"""A network's hierarchy. `network build` keeps it in the folder, where all processes share one copy.

Motor vehicles have one without the paths and bollards that only bikes pass, which would slow their searches.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphstore.cch.hierarchy import Hierarchy, contract
from graphstore.cch.order import dissect
from graphstore.network.model import Network
from graphstore.network.turns import motor_arcs

# Another layout takes other names. A folder with only the old ones then still routes, after a slower start.
_NAMES = [f"hierarchy_v1_{name}" for name in Hierarchy._fields]
_BIKE_NAMES = [f"bike_{name}" for name in _NAMES]


def hierarchy_of(network: Network, for_bikes: bool = False) -> Hierarchy:
    """Mapped from the network's folder if it is there, and otherwise built."""
    return _hierarchy(network, for_bikes and not motor_arcs(network).all())


def hierarchy_arrays(network: Network, for_bikes: bool = False) -> dict[str, NDArray[Any]]:
    """The hierarchy as extras for `save_network`."""
    return dict(zip(_BIKE_NAMES if for_bikes else _NAMES, hierarchy_of(network, for_bikes), strict=True))


@lru_cache(maxsize=4)
def _hierarchy(network: Network, for_bikes: bool) -> Hierarchy:
    names = _BIKE_NAMES if for_bikes else _NAMES
    if all(name in network.extras for name in names):
        return Hierarchy._make(network.extras[name] for name in names)
    tail, head = network.search.tail, network.search.head
    head = head if for_bikes else np.where(motor_arcs(network), head, tail)  # a loop takes no part
    return contract(dissect(network.vertex_count, tail, head), tail, head)
