"""Finds, quickly, orders that provably fit no vehicle. The search would keep trying to make room for them."""

from collections.abc import Sequence

import numpy as np

from schemas.problems.vrp_resolved import Scenario
from workers.vrp.encoding import interchangeable
from workers.vrp.travel.tables import Tables

_DIRECTNESS = 0.9  # no way by other stops takes less than this share of the direct drive


def hopeful(scenario: Scenario, tables: Tables, orders: Sequence[int]) -> list[int]:
    """Those of the orders that some vehicle has the skills, the room and the hours for."""
    wanted = [scenario.orders[order] for order in orders]
    if not wanted:
        return []
    sizes = np.maximum([order.quantity for order in wanted], [order.collect for order in wanted])
    ready, due = np.array([(order.call.ready, order.call.due) for order in wanted]).T
    sites = np.array([order.call.site for order in wanted])
    needs: dict[tuple[frozenset[str], int | None], int] = {}
    need = np.array([needs.setdefault((order.skills, order.vehicle), len(needs)) for order in wanted])
    # A problem's own matrix may have shortcuts through other stops.
    haste = _DIRECTNESS / tables.scale * (scenario.space != "matrix")
    haste *= min(float(tables.traffic.pace.min()), 1.0) if tables.traffic else 1.0
    possible = np.zeros(len(wanted), np.bool_)
    for index, *_ in interchangeable(scenario):
        vehicle = scenario.vehicles[index]
        out = 0.0 if vehicle.start is None else tables.duration[tables.layer(vehicle), vehicle.start, sites]
        arrival = vehicle.ready + np.float64(out) * haste / vehicle.speed_factor
        suits = np.array([skills <= vehicle.skills and tied in (None, index) for skills, tied in needs])[need]
        fits = (sizes <= np.multiply(vehicle.capacity, 1 + 1e-9)).all(axis=1)
        possible |= suits & fits & (arrival <= due + 1) & (ready <= vehicle.due + 1)
        if possible.all():
            break
    return [order for order, kept in zip(orders, possible, strict=True) if kept]
