"""A network's hierarchy. `network build` keeps it in the folder, where all processes share one copy."""

from functools import lru_cache
from typing import Any

from numpy.typing import NDArray

from graphstore.cch.hierarchy import Hierarchy, contract
from graphstore.cch.order import dissect
from graphstore.network.model import Network

# Another layout takes other names. A folder with only the old ones then still routes, after a slower start.
_NAMES = [f"hierarchy_v1_{name}" for name in Hierarchy._fields]


@lru_cache(maxsize=4)
def hierarchy_of(network: Network) -> Hierarchy:
    """Mapped from the network's folder if it is there, and otherwise built."""
    if all(name in network.extras for name in _NAMES):
        return Hierarchy._make(network.extras[name] for name in _NAMES)
    tail, head = network.search.tail, network.search.head
    return contract(dissect(network.vertex_count, tail, head), tail, head)


def hierarchy_arrays(network: Network) -> dict[str, NDArray[Any]]:
    """The hierarchy as extras for `save_network`."""
    return dict(zip(_NAMES, hierarchy_of(network), strict=True))
