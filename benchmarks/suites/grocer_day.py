"""A grocer's day on Porto, from dispatch to the evening report: 400 orders in two-hour slots, 18 vehicles.

The plan is made for the built-in rush hour and dispatched with `confirm`. Simulated drivers have their own
paces, halts and wrong turns, swap stops, and find 8% of customers out, half of whom ask for a second call.
One driver is slow, an order is added, and a van breaks down. It all runs in one process on the agents' own
decision logic, with searches that stop on iterations, and the history is written to SQLite. The report is
then held against the drivers' own log. GPS dates an arrival within some seconds, so `on_time` may differ by
a stop that was reached just as its window closed.
"""

import json
import tempfile
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from benchmarks.live.planned_day import PlannedDay
from benchmarks.report import Row
from fleetwire.simulator.watching.log_book import log_book
from graphstore.importers.osm.importer import import_osm
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.weights import Weights
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.problems.vrp import VrpProblem
from streams.history.database import Database, sqlite_url
from streams.history.queries import Scope, read_orders, read_report
from streams.history.store import HistoryStore
from workers.context import JobContext
from workers.vrp.job import solve


def run(data: Path, quick: bool) -> Iterable[Row]:
    network = import_osm(data / "osm" / "porto.osm.pbf")
    fields = json.loads((data.parent / "cases" / "grocer" / "day.json").read_text())
    if quick:
        fields["orders"] = [order for order in fields["orders"] if order.get("due") == "14:00:00"][:30]
    problem = VrpProblem.parse(fields | {"solver": {"iterations": 5_000 if quick else 200_000}})
    plan = solve(problem, JobContext(Weights(network, rush_hour(network)), 600))
    dispatch = {"problem": problem, "routes": plan.routes, "unassigned": plan.unassigned, "date": plan.date}
    command = PlanCommand(plan_id="day", kind="dispatch", policy={"confirm": True}, **dispatch)
    day = PlannedDay(network, command, mishaps=True, iterations=5_000)
    lived = day.run()
    with tempfile.TemporaryDirectory() as folder:
        database = Database(sqlite_url(Path(folder) / "history.sqlite"))
        HistoryStore(database, "fleet", 30, time.time).write(day.journal)
        with database.reading() as connection:
            report = read_report(connection, "fleet", Scope("day"))
            orders = read_orders(connection, "fleet", Scope("day"))

    updates = Counter(entry.kind for entry in day.journal if isinstance(entry, PlanUpdate))
    ends = ", ".join(f"{updates[kind]} {kind}" for kind in ("applied", "kept", "stale"))
    yield Row("failed re-planning jobs", updates["failed"], "", at_most=0, note=f"of {lived.jobs}: {ends}")
    yield Row("the plan finished", updates["finished"], "", at_least=1)
    yield Row("orders still open", report.open, f"of {report.orders}", at_most=0)
    yield Row("orders on no vehicle", report.unassigned, "", "the morning's plan", len(plan.unassigned))
    said = {(o.order_id, o.status, o.vehicle_id) for o in orders if o.status in ("delivered", "failed")}
    logged = {
        (order, "failed" if visit.failure else "delivered", visit.trip.vehicle_id)
        for order, visit in lived.calls.items()
    }
    yield Row("outcomes in which report and log differ", len(said ^ logged), "", at_most=0)
    log, peer = log_book(lived.calls.values()), "the drivers' log"
    for name in ("delivered", "failed", "on_time"):
        yield Row(name.replace("_", " "), getattr(report, name), "orders", peer, log[name])
    planned = f"planned: {report.planned_distance_m / 1000:,.0f} km"
    yield Row("distance", report.driven_distance_m / 1000, "km", peer, lived.driven_m / 1000, note=planned)
    note = (
        f"{day.drivers.swaps} swaps, {day.drivers.wrong_turns} wrong turns, {day.mishaps.broken} broke down"
    )
    yield Row("ETA error from the stop before", report.eta_error_s, "s", note=note)
