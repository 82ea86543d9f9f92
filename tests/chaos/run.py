"""One seed: a stack of its own with two agents, a load, faults one after another, and the verdict."""

import asyncio
import math
import random
import time
from dataclasses import dataclass, field

from fleetwire.stack.local import local_stack
from schemas.clock import ScaledClock
from schemas.topics import Topic
from streams.bus.connection import open_bus
from streams.bus.follower import read_topics
from tests.chaos.checker import History, violations
from tests.chaos.faults import FAULTS, Faults
from tests.chaos.load import WATCHED, Load, build_grid

SESSION_TIMEOUT_S = 3
_CLOCK_RATE = 10
_FAULTS_A_SEED = 3


@dataclass
class Verdict:
    history: History | None = None
    violations: list[str] = field(default_factory=list)
    recoveries: list[tuple[str, float, float]] = field(default_factory=list)  # seconds to routes, and to jobs


def faults_for(seed):
    """Seeds 1 to 10 take each fault three times. So do 11 to 20, in other company, and so on."""
    deal, turn = divmod(seed - 1, len(FAULTS))
    order = random.Random(deal).sample(FAULTS, len(FAULTS))
    faults = [order[(turn * _FAULTS_A_SEED + step) % len(order)] for step in range(_FAULTS_A_SEED)]
    random.Random(seed).shuffle(faults)
    return faults


def run_seed(seed, faults, folder, vehicles=200, patience_s=180):
    network = build_grid(folder / "network")
    now = time.time()
    settings = {
        "PARTITIONS": 4,
        "SESSION_TIMEOUT_S": SESSION_TIMEOUT_S,
        "CLOCK_RATE": _CLOCK_RATE,
        "CLOCK_ANCHOR": now,
        "CLOCK_START": now,
    }
    with local_stack(
        folder / "network",
        folder / "data",
        environment={f"FLEETWIRE_{name}": str(value) for name, value in settings.items()},
        roles=["agents", "agents-2", "workers"],
        brokers=3 if "lose_broker" in faults else 1,
        usual_ports=False,
    ) as stack:
        return asyncio.run(
            _run(stack, network, ScaledClock(_CLOCK_RATE, now, now), seed, faults, vehicles, patience_s)
        )


async def _run(stack, network, clock, seed, faults, vehicles, patience_s):
    verdict, chance = Verdict(), random.Random(seed)
    async with open_bus(stack.settings) as bus, asyncio.TaskGroup() as group:
        load = Load(bus, network, clock, seed, vehicles)
        loading = group.create_task(load.run())
        try:
            await _recovery(load, bus, time.monotonic(), 900)  # the first jobs may compile their solvers
            for name in faults:
                await asyncio.sleep(chance.uniform(0.5, 1.5))
                await _inject(name, Faults(stack, bus, chance), load, bus, verdict, patience_s)
                supervisor = stack.roles.supervisor
                await asyncio.to_thread(supervisor.wait_ready, *supervisor.children, timeout_s=patience_s)
            await asyncio.sleep(1)
            await asyncio.wait_for(load.finish(), patience_s)
        except TimeoutError as error:
            verdict.violations.append(f"no_recovery: {error}")
        await _settle(load.history)
        loading.cancel()
        verdict.history = await _read_again(bus, load.history)
    verdict.violations += violations(verdict.history)
    return verdict


async def _settle(history):
    """Give the last input time to take effect, for as long as what is missing keeps shrinking."""
    fewest, deadline = math.inf, math.inf
    while (count := len(violations(history))) and time.monotonic() < deadline:
        if count < fewest:
            fewest, deadline = count, time.monotonic() + 20
        await asyncio.sleep(1)


async def _inject(name, faults, load, bus, verdict, patience_s):
    await getattr(faults, name)()
    try:
        verdict.recoveries.append((name, *await _recovery(load, bus, time.monotonic(), patience_s)))
    finally:
        if faults.mend:
            await asyncio.to_thread(faults.mend)
    if faults.mend:
        await _recovery(load, bus, time.monotonic(), patience_s)


async def _recovery(load, bus, since, patience_s):
    """Seconds until a closure and a trip in every partition have taken effect, and a job in each pool."""
    couriers = {load.courier(partition) for partition in range(bus.partitions[Topic.TRIPS])}
    event, jobs = load.road_event(), {load.route_job(), load.restock_job()}
    routes_s = jobs_s = None
    while routes_s is None or jobs_s is None:
        await asyncio.sleep(0.05)
        elapsed_s = time.monotonic() - since
        if routes_s is None and couriers <= load.routed and event in load.applied:
            routes_s = elapsed_s
        if jobs_s is None and jobs <= load.ended:
            jobs_s = elapsed_s
        if elapsed_s > patience_s:
            missing = (couriers - load.routed) | ({event} - load.applied) | (jobs - load.ended)
            raise TimeoutError(f"nothing came of {sorted(missing)}")
    return routes_s, jobs_s


async def _read_again(bus, seen):
    """What the topics hold after all the faults, which is what counts."""
    history = History(seen.sent, seen.faulty)
    async for batch in read_topics(bus, WATCHED):
        for topic, _, records in batch:
            history.topics[topic] += [record.value for record in records if record.value]
    return history
