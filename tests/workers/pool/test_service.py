"""A real worker with real solver processes. The job agent runs in the test's own process."""

import asyncio
import json
import signal
from contextlib import suppress

import psutil
import pytest

from fleetwire.operations.submit import run_job
from schemas.messages.jobs import Job
from schemas.topics import Topic
from streams.bus.connection import open_bus
from streams.bus.consumer import BatchConsumer, Subscription
from streams.jobs.agent import JobAgent
from streams.jobs.store import JobStore
from workers.pool.process import SolverProcess
from workers.pool.protocol import Failed, Solve, Solved
from workers.restock.generator import Recipe, generate

RESTOCK = generate(Recipe(nodes=40, stores=20, warehouses=4), 1).model_dump(mode="json", exclude_none=True)
AT_ONCE, ENDLESS = {"method": "threshold"}, {"iterations": 10**9}


def restock(job_id, time_limit_s=600, **changes):
    return Job(
        job_id=job_id,
        kind="restock",
        problem=RESTOCK | {"solver": ENDLESS} | changes,
        time_limit_s=time_limit_s,
    )


@pytest.fixture(scope="module")
def street(ascii_map):
    return ascii_map("A--B--C", ["AB", "BC"])


@pytest.fixture(scope="module")
def worker(module_roles, street):
    module_roles.start("workers", FLEETWIRE_NETWORK=street.folder, FLEETWIRE_LONG_SOLVERS=2)
    return psutil.Process(module_roles.supervisor.children["workers"].process.pid)


@pytest.fixture
async def jobs(module_server_settings, worker, eventually):
    async with open_bus(module_server_settings) as bus:
        agent = asyncio.create_task(
            BatchConsumer(bus.settings, Subscription("jobs", [Topic.JOBS], JobAgent(bus).handle)).run()
        )
        yield Client(bus, eventually)
        agent.cancel()
        await asyncio.wait([agent])


class Client:
    def __init__(self, bus, eventually):
        self.bus, self.store, self._eventually = bus, JobStore(bus), eventually

    async def start(self, job):
        await self.bus.send(Topic.JOBS, job.job_id, job)

    async def until(self, job_id, condition):
        async def holds():
            state = await self.store.state(job_id)
            return state and condition(state) and state

        return await self._eventually(holds, 400)

    async def run(self, job):
        return (await run_job(self.bus, job))[0]


def long_solvers(worker):
    return [child for child in worker.children() if child.status() != "zombie" and "long" in child.cmdline()]


async def test_no_job_waits_while_a_solver_is_idle_and_cancelling_gives_the_best_so_far(jobs, street):
    await jobs.start(restock("endless"))
    await jobs.until("endless", lambda state: state.progress and state.progress.best_cost)
    assert (await jobs.run(restock("beside", solver=AT_ONCE))).status == "succeeded"

    await jobs.start(restock("second"))
    await jobs.until("second", lambda state: state.status == "running")
    problem = {"origin": street.point("A"), "stops": [street.point("C")]}
    route = await jobs.run(Job(job_id="quick", kind="route", problem=problem))
    assert route.result["distance_m"] == pytest.approx(300, abs=1)
    await jobs.start(restock("waiting"))
    assert (await jobs.run(restock("replan:p:1", solver=AT_ONCE))).status == "succeeded"
    assert (await jobs.store.state("waiting")).status == "queued"
    await jobs.run(Job(job_id="waiting", cancelled=True))

    await jobs.run(Job(job_id="second", cancelled=True))
    stopped = await jobs.run(Job(job_id="endless", cancelled=True))
    assert (stopped.status, stopped.result["delivered"]) == ("cancelled", 90)


async def test_a_sweep_is_shared_out_and_has_one_outcome(jobs):
    outcome = await jobs.run(restock("sweep", solver=AT_ONCE, capacities=[30, 10, 20]))
    assert [row["capacity"] for row in outcome.result["sweep"]] == [10, 20, 30]
    assert all([await jobs.store.outcome("sweep", part) for part in range(3)])


async def test_a_problem_that_only_its_solver_can_fault_fails_with_the_cause(jobs, street):
    nodes = [{"id": "far", "supply": 1, "lat": 10, "lon": 10}, {"id": "b", "demand": 1} | street.point("B")]
    problem = {"nodes": nodes, "trucks": [{"id": "t", "capacity": 1}]}
    outcome = await jobs.run(Job(job_id="adrift", kind="restock", problem=problem))
    assert outcome.status == "failed" and "far" in outcome.error


async def test_a_job_that_keeps_killing_its_solver_fails_and_blocks_nobody(jobs, worker):
    await jobs.start(restock("poison"))
    while not (
        state := await jobs.until("poison", lambda s: s.status == "running" or s.finished_at)
    ).finished_at:
        for solver in long_solvers(worker):
            with suppress(psutil.NoSuchProcess):
                solver.kill()
        with suppress(TimeoutError):  # a solver that is killed before it begins costs the job no try
            async with asyncio.timeout(5):
                await jobs.until("poison", lambda s, n=state.attempts: s.attempts > n or s.finished_at)
    assert (state.status, state.error) == ("failed", "its solver or worker died in each of 3 tries")
    assert (await jobs.run(restock("next", solver=AT_ONCE))).status == "succeeded"


async def test_a_solver_that_hangs_is_killed_at_its_limit_and_replaced():
    solver, order = (
        SolverProcess("long"),
        Solve("restock", restock("a", solver=AT_ONCE).encode(), False),
    )
    await solver.ensure_running()
    [hung] = long_solvers(psutil.Process())
    hung.send_signal(signal.SIGSTOP)
    assert await solver.ask(order, 0.2) == Failed("the solver was still running after 0.2 s, and was stopped")
    assert not hung.is_running()
    answer = await solver.ask(order, 300)
    await solver.kill()
    assert isinstance(answer, Solved) and json.loads(answer.result)["delivered"] == 90


async def test_a_solver_that_died_while_idle_costs_the_next_job_nothing():
    solver = SolverProcess("long")
    await solver.ensure_running()
    [idle] = long_solvers(psutil.Process())
    idle.kill()
    answer = await solver.ask(Solve("restock", restock("a", solver=AT_ONCE).encode(), False), 300)
    await solver.kill()
    assert isinstance(answer, Solved)
