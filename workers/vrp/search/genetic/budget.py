"""The stop rule as a fraction spent, shared by the threads, which also carries progress and cancellation."""

from collections.abc import Callable
from math import inf

from workers.context import Progress
from workers.vrp.search.stopping import StopRule

_REPORT_INTERVAL_S = 0.1


class Budget:
    """Only the thread that made it may call `poll`; the others read `halted`."""

    def __init__(
        self, rule: StopRule, report: Callable[[Progress], None], cancelled: Callable[[], bool]
    ) -> None:
        self.rule, self._report, self._cancelled = rule, report, cancelled
        self._started, self._reported = rule.clock(), -inf
        self.halted = False

    def elapsed(self) -> float:
        return self.rule.clock() - self._started

    def spent(self, iterations: int) -> float:
        """From 0 to 1, for a thread that has done this many iterations."""
        shares = [float(self.halted)]
        for used, limit in ((iterations, self.rule.iterations), (self.elapsed(), self.rule.seconds)):
            if limit is not None:
                shares.append(used / limit if limit > 0 else 1.0)
        return min(1.0, max(shares))

    def poll(self, iterations: int, best_cost: Callable[[], float | None]) -> None:
        self.halted = self.halted or self._cancelled()
        if self.elapsed() >= self._reported + _REPORT_INTERVAL_S:
            self._reported = self.elapsed()
            self._report(Progress("searching", self.spent(iterations), best_cost(), iterations))
