"""A 1,000-customer week and a 200-store restock on Porto, through Kafka, against their time limits.

The stack is that of `fleetwire up`, with the built-in rush hours on the network. The time runs from sending
the job to receiving its whole result, so it includes matrices, geometry and the check. A small job of each
kind goes first, so that compiling is excluded. The problems are those of `benchmarks.city_problems`.
"""

import asyncio
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import orjson

from benchmarks import city_problems
from benchmarks.report import Row
from fleetwire.operations.submit import run_job
from fleetwire.stack.local import local_stack
from graphstore.importers.build import build_network
from graphstore.network.folder import load_network, save_network
from graphstore.traffic.profile import profile_arrays, rush_hour
from schemas.messages.jobs import Job
from schemas.settings.servers import ServerSettings
from streams.bus.connection import open_bus

_DELIVERY_S = 1.0  # allowed beyond a job's limit, for its way through Kafka


async def _timed(settings: ServerSettings, job: Job) -> tuple[float, dict[str, Any]]:
    async with open_bus(settings) as bus:
        began = time.perf_counter()
        outcome, message = await run_job(bus, job)
        seconds = time.perf_counter() - began
    if outcome.status != "succeeded":
        raise RuntimeError(f"{job.job_id}: {outcome.error}")
    return seconds, orjson.loads(message)["result"]


def run(data: Path, quick: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "network"
        build_network(data / "osm" / ("monaco.osm.pbf" if quick else "porto.osm.pbf"), folder)
        network = load_network(folder)
        save_network(network, folder, profile_arrays(rush_hour(network)))
        with local_stack(
            folder, Path(scratch) / "data", roles=("agents", "workers"), usual_ports=False
        ) as stack:

            def timed(kind: str, size: int, limit_s: float) -> tuple[float, dict[str, Any]]:
                problem = (city_problems.week if kind == "days" else city_problems.restock)(network, size)
                job = Job.parse(
                    {"job_id": f"{kind}-{size}", "kind": kind, "problem": problem, "time_limit_s": limit_s}
                )
                return asyncio.run(_timed(stack.settings, job))

            timed("days", 10, 1)
            timed("restock", 10, 1)
            size, limit_s = (60, 5) if quick else (1_000, 60)
            yield from _week_rows(size, limit_s, *timed("days", size, limit_s))
            size, limit_s = (20, 3) if quick else (200, 20)
            yield from _restock_rows(size, limit_s, *timed("restock", size, limit_s))


def _week_rows(size: int, limit_s: float, seconds: float, plan: dict[str, Any]) -> Iterator[Row]:
    routes = [route for day in plan["days"] for route in day["routes"]]
    visits = sum(len(route["stops"]) for route in routes)
    note = f"limit {limit_s} s; {visits} visits on {len(routes)} routes, {plan['distance_m'] / 1000:,.0f} km"
    yield Row(f"week of {size} customers", seconds, "s", at_most=limit_s + _DELIVERY_S, note=note)
    yield Row("visits left out", sum(len(day["unassigned"]) for day in plan["days"]), "visits", at_most=0)


def _restock_rows(size: int, limit_s: float, seconds: float, plan: dict[str, Any]) -> Iterator[Row]:
    note = f"limit {limit_s} s; cost {plan['cost']:,.0f}, lower bound {plan.get('lower_bound', 0):,.0f}"
    yield Row(f"restock of {size} stores", seconds, "s", at_most=limit_s + _DELIVERY_S, note=note)
    yield Row("demand left unmet", plan["remaining_demand"], "units", at_most=0)
