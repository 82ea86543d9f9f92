"""A job's time limit, of which compiling and loading kernels takes nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic

from numba.core import event


class Budget:
    """A limit in seconds, or none, and how much of it is spent."""

    def __init__(self, started: float, limit_s: float | None, compiling: event.TimingListener) -> None:
        self._started, self._limit_s, self._compiling = started, limit_s, compiling

    @property
    def spent_s(self) -> float:
        compile_s: float = self._compiling.duration if self._compiling.done else 0.0
        return monotonic() - self._started - compile_s

    @property
    def left_s(self) -> float:
        """Infinite where only a number of iterations ends the job."""
        return inf if self._limit_s is None else max(self._limit_s - self.spent_s, 0.0)


@contextmanager
def time_budget(started: float, limit_s: float | None) -> Iterator[Budget]:
    """`started` is a reading of `time.monotonic`."""
    compiling = event.TimingListener()
    with event.install_listener("numba:compiler_lock", compiling):
        yield Budget(started, limit_s, compiling)
