"""Chung and Choi, "Optimization of Transportation Problem in Dynamic Logistics Network": Figure 1."""

from datetime import UTC, datetime

from fleetwire.reproduce.figure import Figure
from graphstore.importers.edge_list import Road, network_from_edges
from graphstore.traffic.weights import Weights
from schemas.problems.route import RouteProblem
from workers.context import JobContext
from workers.routing.route_job import solve

_MINUTE_S = 60
# The paper gives each path's time and fare; how they fall on its two roads makes no difference.
ROADS = (
    Road("o", "1", 10 * _MINUTE_S, toll=10),
    Road("1", "d", time_table=((9 * 3_600 + 10 * _MINUTE_S, 10 * _MINUTE_S), (86_400, 30 * _MINUTE_S))),
    Road("o", "2", 10 * _MINUTE_S, toll=2),
    Road("2", "d", 20 * _MINUTE_S),
    Road("o", "3", 10 * _MINUTE_S, toll=5),
    Road("3", "d", 15 * _MINUTE_S),
)
_PAPER = {
    "fastest": "o-1-d, 9:00 to 9:20, $10",
    "cheapest": "o-2-d, 9:00 to 9:30, $2",
    "latest": "o-3-d, 9:05 to 9:30, $5",
}


def figures() -> list[Figure]:
    day = datetime(2016, 1, 19, tzinfo=UTC)
    times = {"depart_at": day.replace(hour=9), "arrive_by": day.replace(hour=9, minute=30)}
    problem = RouteProblem.parse({"origin": {"node": "o"}, "stops": [{"node": "d"}], "compare": True} | times)
    result = solve(problem, JobContext(Weights(network_from_edges(ROADS))))
    found = []
    for name, route in result.alternatives.items():
        span = " to ".join(f"{time.hour}:{time:%M}" for time in (route.depart_at, route.arrive_at) if time)
        ours = f"{'-'.join(map(str, route.nodes))}, {span}, ${route.tolls:g}"
        note = "" if name == "fastest" else "the paper's table swaps the 25 and 30 minutes of its text"
        found.append(Figure(f"{name} path, due at 9:30", _PAPER[name], ours, ours == _PAPER[name], note))
    return found
