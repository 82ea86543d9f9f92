"""`python -m workers.pool.solver POOL`: a process that stays warm between jobs and dies with its worker."""

import logging
import math
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable

import redis
from numba.core import event

from graphstore.live.replica import Replica
from graphstore.network.folder import load_network
from schemas.settings.jobs import JobSettings
from schemas.settings.roles import RoleSettings
from schemas.settings.servers import ServerSettings
from streams.bus.clients import connect_redis_blocking
from streams.bus.monitoring.logs import start_logging
from workers.context import JobContext, Progress
from workers.pool.protocol import HEADER, Cancel, Order, Preparing, Ready, Report, frame
from workers.pool.solving import carry_out, job_module

log = logging.getLogger(__name__)

_REPORT_EVERY_S = 0.2
_IDLE_CATCH_UP_S = 5


class _CompileWatch(event.Listener):
    """Stops the worker's clock while a kernel is compiled or loaded. The events nest."""

    def __init__(self, send: Callable[[Report], None]) -> None:
        self._send = send
        self._depth = 0

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            self._send(Preparing(True))

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._send(Preparing(False))


class Solver:
    def __init__(self, pool: str) -> None:
        self._pool = pool
        self._settings = RoleSettings.load()
        self._threads = JobSettings.load().solver_threads if pool == "long" else 1
        self._orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
        self._cancelled = threading.Event()
        self._sending = threading.Lock()
        self._reported = ("", -math.inf)
        self._replica: Replica | None = None
        # Whatever a library prints must not get into the pipe.
        self._pipe = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)

    def serve(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        if self._settings.network is not None:
            servers = ServerSettings.load()
            network = load_network(self._settings.network)
            self._replica = Replica(network, connect_redis_blocking(servers), servers.key(""))
        if self._pool == "quick" and self._replica is not None:
            job_module("route").warm_up(self._context())
        self._send(Ready())
        event.register("numba:compiler_lock", _CompileWatch(self._send))
        while True:
            try:
                order = self._orders.get(timeout=_IDLE_CATCH_UP_S)
            except queue.Empty:
                self._catch_up()
                continue
            self._send(Preparing(True))
            while not self._catch_up():
                time.sleep(0.2)
            job_module(order.kind)
            self._send(Preparing(False))
            self._send(carry_out(order, self._context()))

    def _catch_up(self) -> bool:
        try:
            if self._replica is not None:
                self._replica.catch_up()
        except (redis.ConnectionError, redis.TimeoutError):
            return False
        return True

    def _context(self) -> JobContext:
        return JobContext(
            weights=self._replica.weights if self._replica else None,
            threads=self._threads,
            now=self._settings.clock()(),
            report=self._report,
            cancelled=self._cancelled.is_set,
        )

    def _report(self, progress: Progress) -> None:
        stage, at = self._reported
        if progress.stage != stage or time.monotonic() - at > _REPORT_EVERY_S:
            self._reported = (progress.stage, time.monotonic())
            self._send(progress)

    def _send(self, report: Report) -> None:
        with self._sending:
            self._pipe.write(frame(report))
            self._pipe.flush()

    def _listen(self) -> None:
        pipe = sys.stdin.buffer
        try:
            while True:
                message = pickle.loads(pipe.read(*HEADER.unpack(pipe.read(HEADER.size))))
                if isinstance(message, Cancel):
                    self._cancelled.set()
                else:
                    self._cancelled.clear()
                    self._orders.put(message)
        finally:
            os._exit(0)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the worker, which gives the job back
    start_logging("solver")
    try:
        Solver(sys.argv[1]).serve()
    except Exception:
        log.exception("the solver process failed")
        os._exit(1)
