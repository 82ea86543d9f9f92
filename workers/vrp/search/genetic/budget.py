"""The stop rule as a share spent, common to all threads. It also carries progress and cancellation."""

from collections.abc import Callable
from math import inf

from workers.context import Progress
from workers.searching.stopping import StopRule

_REPORT_INTERVAL_S = 0.1
_SLICE_S = 0.01
_FEWEST_SLICES = 200
_SHORTEST_SLICE, _LONGEST_SLICE = 20, 2_000  # iterations


class SearchBudget:
    """Only the thread that made it may call `poll`, so the callbacks need not be thread-safe."""

    def __init__(
        self, rule: StopRule, report: Callable[[Progress], None], cancelled: Callable[[], bool]
    ) -> None:
        self._rule, self._report, self._cancelled = rule, report, cancelled
        self._started, self._reported = rule.clock(), -inf
        self.halted = False
        self.reserved_s = 0.0  # for the work that follows the search

    def elapsed_s(self) -> float:
        return self._rule.clock() - self._started

    def spent(self, iterations: int) -> float:
        """From 0 to 1, for a thread that has done this many iterations."""
        shares = [float(self.halted)]
        seconds = self.elapsed_s() + self.reserved_s
        for used, limit in ((iterations, self._rule.iterations), (seconds, self._rule.seconds)):
            if limit is not None:
                shares.append(used / limit if limit > 0 else 1.0)
        return min(1.0, max(shares))

    def next_slice(self, iterations: int) -> int:
        """How many iterations that thread may do before it looks up again."""
        count = float(_LONGEST_SLICE)
        if self._rule.seconds is not None:
            count = min(count, iterations * _SLICE_S / max(self.elapsed_s(), _SLICE_S))
        limit = inf if self._rule.iterations is None else self._rule.iterations
        return int(min(max(min(count, limit / _FEWEST_SLICES), _SHORTEST_SLICE), limit - iterations))

    def poll(self, iterations: int, best_cost: float) -> None:
        self.halted = self.halted or self._cancelled()
        if self.elapsed_s() >= self._reported + _REPORT_INTERVAL_S:
            self._reported = self.elapsed_s()
            self._report(Progress("searching", self.spent(iterations), best_cost, iterations))
