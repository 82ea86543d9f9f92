"""PyVRP's plan for a road problem, on one fixed matrix."""

import numpy as np

from schemas.problems.vrp import Tour
from schemas.problems.vrp_resolved import Scenario


def pyvrp_tours(
    scenario: Scenario, durations_s: np.ndarray, seconds: float, seed: int
) -> tuple[list[Tour], float]:
    """The tours and their cost on that matrix: the time on duty, as ours. For one depot and equal vans."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    van, day_s = scenario.vehicles[0], 86_400

    def clock(time: float) -> int:
        return int(min(max(time - scenario.origin, 0), day_s))

    clients = [
        pyvrp.Client(
            location=order.call.site,
            delivery=[int(order.quantity[0])],
            service_duration=round(order.call.service_s),
            tw_early=clock(order.call.ready),
            tw_late=clock(order.call.due),
        )
        for order in scenario.orders
    ]
    fleet = pyvrp.VehicleType(
        len(scenario.vehicles),
        capacity=[int(van.capacity[0])],
        tw_early=clock(van.ready),
        tw_late=clock(van.due),
        start_late=clock(van.latest_start),
        unit_distance_cost=0,
        unit_duration_cost=1,
    )
    matrix = np.round(durations_s).astype(np.int64)
    np.fill_diagonal(matrix, 0)
    locations = [pyvrp.Location(site.lon, site.lat) for site in scenario.sites]
    data = pyvrp.ProblemData(
        locations, clients, [pyvrp.Depot(location=van.start)], [fleet], [matrix], [matrix]
    )
    result = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False)
    assert result.is_feasible()
    tours = [
        Tour(
            vehicle=vehicle.id,
            stops=[scenario.orders[step.idx].id for step in route if step.is_client()],
            depart_at=scenario.origin + route.start_time(),
        )
        for vehicle, route in zip(scenario.vehicles, result.best.routes(), strict=False)
    ]
    return tours, result.cost()
