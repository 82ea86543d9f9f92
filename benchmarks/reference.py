"""Our routes beside OSRM's recorded answers."""

from pathlib import Path

import numpy as np

from graphstore.network.model import Network
from graphstore.network.snapping import Snapper
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights

TUESDAY_NOON = 1_767_700_800.0


def agreement(network: Network, answers: Path) -> np.ndarray:
    """Each pair's length and duration as a multiple of OSRM's, in two rows; infinite with no route."""
    router, snapper = router_for(Weights(network)), Snapper(network)
    rows = np.loadtxt(answers, delimiter=",", skiprows=1)
    starts, goals = snapper.snap_many(rows[:, 1], rows[:, 0]), snapper.snap_many(rows[:, 3], rows[:, 2])
    legs = [router.leg(starts.at(i).places, goals.at(i).places, TUESDAY_NOON) for i in range(len(rows))]
    ours = np.array([(leg.distance_m, leg.duration_s) if leg else (np.inf, np.inf) for leg in legs])
    return (ours / rows[:, 4:6]).T
