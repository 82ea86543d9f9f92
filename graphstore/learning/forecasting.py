"""Forecasts of past drives, from their two ends and their start alone."""

from collections.abc import Callable

import numpy as np

from graphstore.learning.evidence import Records
from graphstore.network.snapping import Snapper
from graphstore.routing.legs import Leg
from graphstore.routing.router import router_for
from graphstore.traffic.week import SLOT_S
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR, VehicleClass

NEAR_ROAD_M = 100.0


def forecast(
    weights: Weights,
    drives: Records,
    vehicle: VehicleClass = CAR,
    report: Callable[[float], None] = lambda done: None,
) -> list[Leg | None]:
    """A leg for each of the `ENDS`; None where an end is far from the roads, or no route joins them.

    All are moved to the same hour of one week and taken in order, so that they share their searches' bounds.
    """
    router, snapper = router_for(weights, vehicle), Snapper(weights.network, vehicle)
    starts, goals = (
        snapper.snap_many(drives[f"{end}_lat"], drives[f"{end}_lon"], None, NEAR_ROAD_M)
        for end in ("from", "to")
    )
    slots, latest = weights.slots(drives["time"]).astype(np.int64), drives["time"].max(initial=0)
    monday = (latest // SLOT_S - int(weights.slots([latest])[0])) * SLOT_S
    times = monday + slots * SLOT_S + drives["time"] % SLOT_S
    times += (
        slots - weights.slots(times) + 4
    ) % 96 * SLOT_S - 4 * SLOT_S  # where the clocks change that week
    legs: list[Leg | None] = [None] * len(drives)
    for done, index in enumerate(np.argsort(times).tolist()):
        leg = router.leg(starts.at(index).places, goals.at(index).places, times[index])
        legs[index] = leg if leg and leg.distance_m and leg.duration_s else None
        if done % 100 == 0:
            report(done / len(drives))
    return legs
