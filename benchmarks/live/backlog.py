"""How fast the agents work off a backlog of telemetry."""

import asyncio
import time
from typing import NamedTuple

import httpx

from benchmarks.live.fixes import each_second
from benchmarks.live.rig import PATIENCE_S, Rig

_SWEPT_AT_ONCE = 10  # the sweep for better routes keeps this few trips waiting


class Drained(NamedTuple):
    fixes: int
    per_s: float
    cpu_us: float  # of the agents, for one fix
    peak_mb: float  # resident, all agents together


async def fill(rig: Rig, start: float, seconds: range) -> int:
    """Send every vehicle's fixes for these seconds after `start`. Returns their number."""
    for fixes in each_second(rig.drives, start, seconds, seed=1):
        for first in range(0, len(fixes), 10_000):
            await rig.bus.publish(fixes[first : first + 10_000])
    return len(rig.drives) * len(seconds)


async def drain(rig: Rig, fixes: int, before: int = 0) -> Drained:
    """Time the agents until `fixes` more than `before` are stored, and the reviews they call for are done."""
    agents, began, peak = rig.agents(), time.perf_counter(), 0
    cpu_s = -sum(sum(agent.cpu_times()[:2]) for agent in agents)
    async with httpx.AsyncClient(trust_env=False, timeout=60) as client, asyncio.timeout(PATIENCE_S):
        while (done := await rig.progress(client))[0] < before + fixes or done[1] > _SWEPT_AT_ONCE:
            peak = max(peak, sum(agent.memory_info().rss for agent in agents))
            await asyncio.sleep(0.25)
    cpu_s += sum(sum(agent.cpu_times()[:2]) for agent in agents)
    return Drained(fixes, fixes / (time.perf_counter() - began), 1e6 * cpu_s / fixes, peak / 2**20)


async def measure(rig: Rig, seconds: int) -> Drained:
    """The fixes of the first `seconds` of every trip wait in Kafka, and then the agents are let go."""
    with rig.paused():
        fixes = await fill(rig, time.time(), range(seconds))
    return await drain(rig, fixes)
