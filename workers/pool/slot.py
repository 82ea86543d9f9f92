"""One place in a pool: claim a job, have the solver process run it, and publish its outcome."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import redis

from graphstore.live.store import WipedError
from schemas.limits import MAX_TIME_LIMIT_S
from schemas.messages.jobs import Job, JobProgress, Outcome, Result
from streams.bus.clients import OUTAGES
from streams.bus.monitoring import metrics
from streams.bus.retrying import keep_trying
from streams.jobs import scripts
from streams.jobs.outcomes import Ending, end_job
from streams.jobs.queue import Claim, JobQueue
from workers.pool.process import SolverDied, SolverProcess
from workers.pool.protocol import Answer, Failed, Merge, Solve, Solved, Split

log = logging.getLogger(__name__)

T = TypeVar("T")

MAX_ATTEMPTS = 3
_RENEW_EVERY_S = 0.3
_LOOK_EVERY_S = 0.25
_QUICK_LIMIT_S = 600


class _LeaseLost(Exception):
    """The job has ended, or is another solver's now."""


def hard_limit_s(job: Job) -> float:
    """When a solver that ignores its time limit is killed."""
    if job.time_limit_s is not None:
        return 1.25 * job.time_limit_s + 30
    return _QUICK_LIMIT_S if job.kind in ("route", "matrix") else MAX_TIME_LIMIT_S


class Slot:
    def __init__(self, queue: JobQueue) -> None:
        self.solver = SolverProcess(queue.pool)
        self._deaths = metrics.SOLVER_DEATHS.labels(queue.pool)
        self._queue = queue
        self._store = queue.store
        self._cancelled: set[str] = set()  # the keys, among the jobs in hand
        self._parts_done: JobProgress | None = None

    async def run(self) -> None:
        """Until cancelled. Raises SolverDied if the solver process cannot start even once."""
        try:
            await self.solver.ensure_running()
            while True:
                await keep_trying(f"{self._queue.pool} pool", self._next_job)
        finally:
            await self.solver.kill()

    async def _next_job(self) -> None:
        await self.solver.ensure_running()
        if claim := await self._with_store(self._queue.claim):
            with metrics.SOLVERS_BUSY.labels(self._queue.pool).track_inprogress():
                await self._work_on(claim)
        else:
            await self._queue.wait()

    async def _with_store(self, action: Callable[[], Awaitable[T]]) -> T:
        """Do it, waiting out an outage and mending a wiped store."""

        async def attempt() -> T:
            try:
                return await action()
            except WipedError:
                await self._store.ensure_complete()
                return await action()

        return await keep_trying("job store", attempt)

    async def _work_on(self, claim: Claim) -> None:
        if claim.request is None:
            await self._with_store(partial(self._store.send, claim.key))
            return
        if claim.attempt == 1:
            metrics.JOB_WAIT.labels(self._queue.pool).observe(max(0, time.time() - claim.submitted))
        solving = asyncio.create_task(self._decide(claim, claim.request))
        try:
            await self._keep_lease(claim, solving)
            await self._conclude(claim, solving.result())
        except _LeaseLost:
            log.warning("a job was taken over", extra={"job": claim.key})
        except SolverDied as error:
            self._deaths.inc()
            log.error(str(error), extra={"job": claim.key, "attempt": claim.attempt})
            await self._with_store(partial(self._queue.release, claim, counts=True))
        except asyncio.CancelledError:
            with suppress(*OUTAGES):
                await asyncio.wait_for(self._queue.release(claim, counts=False), 2)
            raise
        finally:
            solving.cancel()
            await asyncio.gather(solving, return_exceptions=True)
            self._cancelled.discard(claim.key)

    async def _keep_lease(self, claim: Claim, solving: asyncio.Task[Ending]) -> None:
        """Until the solving ends: renew, pass progress out, and pass a cancellation in."""
        while not (await asyncio.wait([solving], timeout=_RENEW_EVERY_S))[0]:
            progress = self.solver.progress if claim.is_part else self._parts_done or self.solver.progress
            with suppress(redis.RedisError, *OUTAGES):
                verdict = await self._queue.renew(claim, progress)
                if verdict == "lost":
                    raise _LeaseLost
                if verdict == "cancel":
                    self._cancelled.add(claim.key)
                    self.solver.cancel()

    async def _conclude(self, claim: Claim, ending: Ending) -> None:
        if claim.is_part:
            await self._with_store(partial(self._store.finish, claim.key, ending))
            await self._with_store(partial(self._store.send, claim.key))
        else:
            await self._with_store(partial(self._store.conclude, ending))
            fields = ending.summary.model_dump(include={"job_id", "kind", "status", "run_s", "error"})
            log.info("job ended", extra=fields)

    async def _decide(self, claim: Claim, request: bytes) -> Ending:
        job = Job.model_validate_json(request)
        ending = partial(end_job, job.job_id, job.kind, max_bytes=self._store.max_bytes)
        if claim.cancelled:
            return ending("cancelled")
        if claim.attempt > MAX_ATTEMPTS:
            return ending("failed", error=f"its solver or worker died in each of {MAX_ATTEMPTS} tries")
        answer = await self.solver.ask(
            Solve(str(job.kind), request, may_split=not claim.is_part), hard_limit_s(job)
        )
        if isinstance(answer, Split):
            answer = await self._spread(claim, job, request, answer.requests)
        cancelled = claim.key in self._cancelled
        if isinstance(answer, Solved):
            metrics.JOB_SECONDS.labels(job.kind).observe(answer.run_s)
            status: Outcome = "cancelled" if cancelled else "succeeded"
            return await asyncio.to_thread(ending, status, result=answer.result, run_s=answer.run_s)
        assert isinstance(answer, Failed)
        return ending("cancelled") if cancelled else ending("failed", error=answer.error)

    async def _spread(self, claim: Claim, job: Job, request: bytes, parts: list[bytes]) -> Answer:
        """Offer a split job's parts to the whole pool, work on them too, and merge their results."""
        started = time.monotonic()
        outcomes: dict[int, bytes] = {}
        keys = [
            await self._with_store(partial(self._queue.add_part, job, *part)) for part in enumerate(parts)
        ]
        try:
            while waiting := [number for number in range(len(parts)) if number not in outcomes]:
                self._parts_done = JobProgress(stage="solving parts", fraction=len(outcomes) / len(parts))
                if part := await self._with_store(partial(self._queue.claim, keys)):
                    await self._work_on(part)
                else:
                    await asyncio.sleep(0.1)
                if failure := await self._collect(job, waiting, outcomes) or claim.key in self._cancelled:
                    for key in keys:
                        await self._with_store(partial(self._store.run, scripts.CANCEL, [key]))
                    return failure if isinstance(failure, Failed) else Failed("cancelled")
        finally:
            self._parts_done = None
        merge = Merge(str(job.kind), request, [outcomes[number] for number in range(len(parts))])
        answer = await self.solver.ask(merge, _QUICK_LIMIT_S)
        return Solved(answer.result, time.monotonic() - started) if isinstance(answer, Solved) else answer

    async def _collect(self, job: Job, waiting: list[int], outcomes: dict[int, bytes]) -> Failed | None:
        for number in waiting:
            if outcome := await self._with_store(partial(self._store.outcome, job.job_id, number)):
                summary = Result.model_validate_json(outcome)
                if summary.status != "succeeded":
                    return Failed(summary.error or "a part of it was cancelled")
                outcomes[number] = outcome
        return None


class ReplanSlot(Slot):
    """A spare solver for re-planning, which must not wait for long jobs. It starts when first needed."""

    async def run(self) -> None:
        try:
            while True:
                await keep_trying("re-planning solver", self._next_job)
        finally:
            await self.solver.kill()

    async def _next_job(self) -> None:
        waiting = await self._queue.replans()
        await asyncio.sleep(_LOOK_EVERY_S)  # an idle solver of the pool takes it meanwhile
        if not set(waiting).intersection(waiting and await self._queue.replans()):
            return
        await self.solver.ensure_running()
        if claim := await self._with_store(partial(self._queue.claim, waiting)):
            with metrics.SOLVERS_BUSY.labels(self._queue.pool).track_inprogress():
                await self._work_on(claim)
