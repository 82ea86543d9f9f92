"""Chung and Choi, "Optimization of Transportation Problem in Dynamic Logistics Network": its two examples."""

from collections.abc import Sequence
from datetime import UTC, datetime

from fleetwire.reproduce.figure import Figure
from graphstore.importers.edge_list import Road, network_from_edges
from graphstore.traffic.weights import Weights
from schemas.problems.route import Itinerary, RouteProblem, RouteResult
from workers.context import JobContext
from workers.routing.route_job import solve

_MINUTE_S, _HOUR_S, _DAY_S = 60, 3_600, 86_400
_DAY = datetime(2016, 1, 19, tzinfo=UTC)

# The paper gives each path's time and fare; how they fall on its two roads makes no difference.
FIGURE_1 = (
    Road("o", "1", 10 * _MINUTE_S, toll=10),
    Road("1", "d", time_table=((9 * _HOUR_S + 10 * _MINUTE_S, 10 * _MINUTE_S), (_DAY_S, 30 * _MINUTE_S))),
    Road("o", "2", 10 * _MINUTE_S, toll=2),
    Road("2", "d", 20 * _MINUTE_S),
    Road("o", "3", 10 * _MINUTE_S, toll=5),
    Road("3", "d", 15 * _MINUTE_S),
)
_FIGURE_1_PATHS = {
    "fastest": "o-1-d, 9:00 to 9:20, $10",
    "cheapest": "o-2-d, 9:00 to 9:30, $2",
    "latest": "o-3-d, 9:05 to 9:30, $5",
}
# Table 1 gives the times that are used. That the last roads are slower from 5:45 on is our choice.
_SLOWING_S = 5 * _HOUR_S + 45 * _MINUTE_S
TABLE_1 = (
    Road("o", "1", 5 * _MINUTE_S),
    Road("1", "2", 20 * _MINUTE_S),
    Road("1", "3", 30 * _MINUTE_S),
    Road("2", "d", time_table=((_SLOWING_S, 25 * _MINUTE_S), (_DAY_S, 40 * _MINUTE_S))),
    Road("3", "d", time_table=((_SLOWING_S, 18 * _MINUTE_S), (_DAY_S, 40 * _MINUTE_S))),
)
_TABLE_1_PATHS = {
    "3": "3-d, 5:42 to 6:00",
    "2": "2-d, 5:35 to 6:00",
    "1": "1-2-d, 5:15 to 6:00",
    "o": "o-1-2-d, 5:10 to 6:00",
}


def figures() -> list[Figure]:
    routes = _solve(FIGURE_1, "o", _DAY.replace(hour=9), _DAY.replace(hour=9, minute=30)).alternatives
    ours = {str(name): _in_words(route) for name, route in routes.items()}
    found = []
    for name, paper in _FIGURE_1_PATHS.items():
        note = "" if name == "fastest" else "the paper's table swaps the 25 and 30 minutes of its text"
        found.append(Figure(f"{name} path, due at 9:30", paper, ours[name], ours[name] == paper, note))
    for origin, paper in _TABLE_1_PATHS.items():
        latest = _in_words(_solve(TABLE_1, origin, _DAY.replace(hour=5), _DAY.replace(hour=6)))
        note = "the paper's pseudocode would keep 5:12, by node 3" if origin == "1" else ""
        found.append(Figure(f"latest from {origin}, due at 6:00", paper, latest, latest == paper, note))
    return found


def _solve(roads: Sequence[Road], origin: str, now: datetime, due: datetime) -> RouteResult:
    ends = {"origin": {"node": origin}, "stops": [{"node": "d"}]}
    problem = RouteProblem.parse(ends | {"depart_at": now, "arrive_by": due, "compare": True})
    return solve(problem, JobContext(Weights(network_from_edges(roads))))


def _in_words(route: Itinerary) -> str:
    span = " to ".join(f"{time.hour}:{time:%M}" for time in (route.depart_at, route.arrive_at) if time)
    fare = f", ${route.tolls:g}" if route.tolls else ""
    return f"{'-'.join(map(str, route.nodes))}, {span}{fare}"
