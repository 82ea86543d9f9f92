"""Five seeded days on Porto with incidents: fixed routes, rerouting only, and rerouting with re-planning.

Each day has 150 orders in one-hour windows from 07:00 to 12:00, planned for the built-in rush hour. Six roads
that the plan uses then close, and three areas 3 km across slow to a third, each for 30 to 90 minutes. Nobody
is told beforehand when one starts or ends. All three policies get the same plan, incidents and drivers, whose
paces, halts, wrong turns and service times are the simulator's human ones, and unknown to the system. A
driver on a fixed route waits at a closure.
It all runs in one process on the agents' own
decision logic, with searches that stop on iterations, so the figures repeat. A stop counts as late if the
driver arrives over a minute after its window closes.
Trips that no incident touches are reviewed every 5 minutes.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import mean
from typing import get_args

import numpy as np
import polyline

from benchmarks.live.planned_day import Outcome, PlannedDay, Policy
from benchmarks.report import Row
from fleetwire.reproduce.urban_vrp import delivery_day
from graphstore.importers.osm.importer import import_osm
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.weights import Weights
from schemas.base import to_time
from schemas.messages.plans import PlanCommand
from schemas.messages.road_events import RoadEvent
from schemas.problems.vrp import SolverOptions
from schemas.problems.vrp_plan import VrpPlan, seconds
from workers.context import JobContext
from workers.vrp.job import solve

_CLOSURES, _JAMS = 6, 3
_JAM_DEG = np.array([0.018, 0.0135])  # half its size, in longitude and latitude
_LATE_S = 60


def run(data: Path, quick: bool) -> Iterable[Row]:
    network = import_osm(data / "osm" / ("monaco.osm.pbf" if quick else "porto.osm.pbf"))
    orders, days = (30, 1) if quick else (150, 5)
    outcomes: dict[str, list[Outcome]] = {policy: [] for policy in get_args(Policy)}
    for seed in range(days):
        problem = delivery_day(network, orders, seed, window_h=1, until_h=12)
        problem.solver = SolverOptions(iterations=100_000)
        plan = solve(problem, JobContext(Weights(network, rush_hour(network)), seed=seed))
        command = PlanCommand(plan_id="day", kind="dispatch", problem=problem, routes=plan.routes)
        events = list(_incidents(plan, np.random.default_rng(seed)))
        for policy in outcomes:
            outcome = PlannedDay(network, command, events, policy, seed).run()
            assert sorted(outcome.calls) == sorted(str(stop) for route in plan.routes for stop in route.stops)
            outcomes[policy].append(outcome)
    for policy, own in outcomes.items():
        late = [sum(late_s > _LATE_S for late_s in day.late_s) for day in own]
        yield Row(f"{policy}: late stops a day", mean(late), f"of {orders}", note=f"by day: {late}")
        yield Row(f"{policy}: lateness a day", mean(sum(day.late_s) for day in own) / 60, "min")
        yield Row(f"{policy}: driving a day", mean(day.driving_s for day in own) / 3600, "h")
    yield Row("re-planning jobs a day", mean(day.jobs for day in own), "")


def _incidents(plan: VrpPlan, random: np.random.Generator) -> Iterator[RoadEvent]:
    """Each lies on some van's route, and begins shortly before the van is due there."""
    for number in range(_CLOSURES + _JAMS):
        route, share = plan.routes[random.integers(len(plan.routes))], random.uniform(0.15, 0.7)
        line = polyline.decode(route.polyline6, 6, geojson=True)
        point = np.array(line[int(share * len(line))])
        start = seconds(route.depart_at) + share * route.duration_s - random.uniform(600, 1200)
        if number < _CLOSURES:
            what = {
                "kind": "closure",
                "location": {"geometry": {"type": "Point", "coordinates": point.tolist()}},
            }
        else:
            ring = point + _JAM_DEG * [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]
            area = {"type": "Polygon", "coordinates": [ring.tolist()]}
            what = {"kind": "slowdown", "factor": 3, "location": {"geometry": area}}
        yield RoadEvent.parse(what | {"event_id": number, "time": to_time(start)})
        yield RoadEvent(
            event_id=str(number), time=to_time(start + random.uniform(1800, 5400)), kind="cleared"
        )
