from datetime import UTC, datetime

import pytest

from graphstore.traffic.weights import Weights
from schemas.problems.route import RouteProblem
from workers.context import JobContext
from workers.routing.route_job import solve


@pytest.fixture(scope="session")
def tuesday():
    """`tuesday("12:00")` is that time on a Tuesday in the middle of next January."""
    day = datetime.fromisocalendar(datetime.now(UTC).year + 1, 3, 2)
    return lambda clock: datetime.fromisoformat(f"{day:%F}T{clock}Z")


@pytest.fixture(scope="session")
def route(tuesday):
    """`route(town, "abc", "van")` gives the result through those letters, and the nodes that it passes.

    Further keywords are the problem's fields, or by letter those of a stop.
    """

    def run(town, letters, vehicle="van", at="12:00", weights=None, **fields):
        origin, *stops = (town.point(letter) | fields.get(letter, {}) for letter in letters)
        problem = {"origin": origin, "stops": stops, "vehicle_class": vehicle, "depart_at": tuesday(at)}
        result = solve(RouteProblem.parse(problem | fields), JobContext(weights or Weights(town.network)))
        return result, town.letters(result.nodes)

    return run
