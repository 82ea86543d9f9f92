"""Picks the source of travel times that a problem asks for."""

from typing import TYPE_CHECKING

from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_resolved import Scenario
from workers.vrp.travel.matrices import MatrixTravel
from workers.vrp.travel.plane import PlaneTravel

if TYPE_CHECKING:
    from graphstore.traffic.weights import Weights
    from workers.vrp.travel.roads import RoadTravel


def travel_for(
    problem: VrpProblem, scenario: Scenario, weights: "Weights | None" = None
) -> "PlaneTravel | MatrixTravel | RoadTravel":
    """A problem on roads needs `weights`."""
    if scenario.space == "matrix":
        return MatrixTravel(scenario, problem.matrices)
    if scenario.space == "plane":
        return PlaneTravel(scenario, problem.rounding)
    from workers.vrp.travel.roads import RoadTravel

    assert weights is not None
    return RoadTravel(scenario, weights)
