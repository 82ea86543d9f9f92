"""A worker's handle on one solver process: it passes orders, and kills a solver that overruns."""

import asyncio
import math
import pickle
import sys
import time
from contextlib import suppress

from schemas.errors import FleetwireError
from schemas.messages.jobs import JobProgress
from workers.context import Progress
from workers.pool.protocol import HEADER, Answer, Cancel, Failed, Order, Preparing, Report, frame

CANCEL_GRACE_S = 5.0
_MAX_PREPARING_S = 900.0


class SolverDied(FleetwireError):
    """The process ended without being asked to."""


class SolverProcess:
    """`progress` is the last report on the work in hand."""

    def __init__(self, pool: str) -> None:
        self.progress: JobProgress | None = None
        self.has_started = False
        self._command = [sys.executable, "-P", "-m", "workers.pool.solver", pool]
        self._process: asyncio.subprocess.Process | None = None
        self._timer: asyncio.Timeout | None = None
        self._give_up_at = math.inf
        self._has_begun = False  # the order in hand

    async def ensure_running(self) -> None:
        if self._process is None or self._process.returncode is not None:
            pipe = asyncio.subprocess.PIPE
            self._process = await asyncio.create_subprocess_exec(*self._command, stdin=pipe, stdout=pipe)
            await self._receive()
            self.has_started = True

    async def ask(self, order: Order, limit_s: float) -> Answer:
        """Raises SolverDied. Past the limit, or if this call is cancelled, the process is killed."""
        try:
            return await self._ask_once(order, limit_s)
        except SolverDied:
            if self._has_begun:
                raise
            return await self._ask_once(order, limit_s)  # it had died while idle, through no fault of the job

    async def _ask_once(self, order: Order, limit_s: float) -> Answer:
        self.progress, self._give_up_at, self._has_begun = None, math.inf, False
        try:
            await self.ensure_running()
            self._send(order)
            async with asyncio.timeout(limit_s) as self._timer:
                return await self._await_answer(limit_s)
        except TimeoutError:
            await self.kill()
            return Failed(f"the solver was still running after {limit_s:g} s, and was stopped")
        except asyncio.CancelledError:
            await self.kill()
            raise
        finally:
            self._timer = None

    def cancel(self) -> None:
        """Ask for the best so far, and allow a few seconds for it."""
        if self._timer is not None and self._give_up_at == math.inf:
            self._send(Cancel())
            self._give_up_at = time.monotonic() + CANCEL_GRACE_S
            self._allow(CANCEL_GRACE_S)

    async def kill(self) -> None:
        if process := self._process:
            self._process = None
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def _await_answer(self, limit_s: float) -> Answer:
        left_s, since = limit_s, time.monotonic()
        while not isinstance(report := await self._receive(), Answer):
            self._has_begun = True
            if isinstance(report, Progress):
                sound = {
                    k: v for k, v in vars(report).items() if not isinstance(v, float) or math.isfinite(v)
                }
                self.progress = JobProgress.model_validate(sound)
            elif report == Preparing(True):
                left_s -= time.monotonic() - since
                self._allow(_MAX_PREPARING_S)
            else:
                since = time.monotonic()
                self._allow(left_s)
        return report

    def _allow(self, seconds: float) -> None:
        if self._timer is not None and not self._timer.expired():
            seconds = min(seconds, self._give_up_at - time.monotonic())
            self._timer.reschedule(asyncio.get_running_loop().time() + seconds)

    def _send(self, message: Order | Cancel) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.write(frame(message))

    async def _receive(self) -> Report:
        process = self._process
        assert process is not None and process.stdout is not None
        try:
            (size,) = HEADER.unpack(await process.stdout.readexactly(HEADER.size))
            report: Report = pickle.loads(await process.stdout.readexactly(size))
        except asyncio.IncompleteReadError:
            await self.kill()
            raise SolverDied(f"a solver process exited with status {process.returncode}") from None
        return report
