"""Orders, plan, trips, a closure, a late alert, a re-plan, and every order delivered once: through Kafka."""

import asyncio
import json
import time

from fleetwire.operations.submit import run_job
from fleetwire.simulator.link import connect
from fleetwire.simulator.simulation import Scenario, Simulation
from graphstore.network.folder import save_network
from schemas.base import to_time
from schemas.clock import ScaledClock
from schemas.messages.jobs import Job
from schemas.messages.road_events import RoadEvent
from schemas.topics import Topic
from streams.bus.follower import read_topics

RING = """
    A---a---B-----C
    |             |
    D             |
    |             |
    E---b---F--c--G
"""


async def test_a_closure_leads_to_a_new_plan_and_every_order_is_delivered_once(
    ascii_map, bus, roles, cli, eventually, tmp_path
):
    async def messages(topic, **fields):
        records = [
            record async for batch in read_topics(bus, [topic]) for each in batch for record in each.records
        ]
        return [
            message for record in records if fields.items() <= (message := json.loads(record.value)).items()
        ]

    town = ascii_map(RING, ["DA", "Aa", "aBCGFED"], cell_m=100)
    save_network(town.network, tmp_path / "network")
    clock = ScaledClock(30, time.time(), time.time())
    speed = {f"FLEETWIRE_CLOCK_{name.upper()}": str(value) for name, value in vars(clock).items()}
    roles.start("agents", "workers", FLEETWIRE_NETWORK=tmp_path / "network", **speed)

    def problem(start):
        dues = {"a": 200, "c": 480, "b": 700}
        orders = [
            town.point(name) | {"id": name, "quantity": 1, "service_s": 30, "due": start + dues[name]}
            for name in dues
        ]
        van = {"id": "van", "capacity": 3, "ready": start}
        return {"depot": town.point("D"), "vehicles": [van], "orders": orders}

    # The first job may have to compile, while the clock runs on.
    await run_job(bus, Job(job_id="warm-up", kind="vrp", problem=problem(clock()), time_limit_s=0.1))
    morning = problem(clock() + 200)
    outcome, answer = await run_job(bus, Job(job_id="morning", kind="vrp", problem=morning, time_limit_s=0.3))
    assert outcome.result["routes"][0]["stops"] == ["a", "c", "b"]
    (tmp_path / "problem.json").write_text(json.dumps(morning))
    (tmp_path / "plan.json").write_bytes(answer)
    files = tmp_path / "problem.json", tmp_path / "plan.json"
    shown = await asyncio.to_thread(cli, "dispatch", *files, "--id", "day", "--time-limit", 0.3)
    assert "day #1 dispatched\n  van: a c b" in shown.stdout
    refused = await asyncio.to_thread(cli, "amend", "day", "--cancel", "z", status=2)
    assert "no open order 'z'" in refused.stderr

    closure = {
        "event_id": "works",
        "time": to_time(clock()),
        "kind": "closure",
        "location": {"way_id": town.way_ids["Aa"]},
    }
    await bus.send(Topic.ROAD_EVENTS, "works", RoadEvent.parse(closure))
    await eventually(lambda: messages(Topic.ALERTS, kind="late", plan_id="day", stop_id="c"))
    (applied, *_) = await eventually(lambda: messages(Topic.PLAN_UPDATES, kind="applied"), 300)
    assert applied["causes"] == ["late"] and applied["changes"][0]["after"][-1] == "a"

    drivers = Simulation(town.network, Scenario(vehicles=0, trouble_every_s=0, job_every_s=0), clock())
    async with connect(bus, drivers, clock, every_trip=True) as link:
        async for batch in read_topics(bus, [Topic.TRIPS, Topic.REROUTES]):
            link.hear(batch)
        ending = asyncio.create_task(eventually(lambda: messages(Topic.PLAN_UPDATES, kind="finished"), 300))
        await link.run(ending.done)

    assert (ending.result()[0]["orders_done"], len(await messages(Topic.DEAD_LETTERS))) == (3, 1)
    visits = [visit.trip.stops[visit.stop_index].id for visit in drivers.fleet.visits]
    assert sorted(stop for stop in visits if stop != "depot") == ["a", "b", "c"]
