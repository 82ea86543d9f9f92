"""Which trips to review next: by how soon they meet a closure, then the others affected, then the sweep.

A road that has become cheaper helps vehicles that are not on it, so no index finds them. The sweep goes
through the whole fleet instead, a few trips at a time.
"""

import heapq
import math
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

_SWEEP_EVERY_S = 30.0


class ReviewTask(NamedTuple):
    """Why a trip is to be reviewed."""

    search: bool = False  # look for a better route even if this one has not become dearer
    by_event: bool = False
    sent_at: float | None = None  # when that road event was sent
    is_quiet: bool = False  # its tracker has fallen silent at its next stop

    def joined(self, later: "ReviewTask") -> "ReviewTask":
        return ReviewTask(
            self.search or later.search,
            self.by_event or later.by_event,
            self.sent_at or later.sent_at,
            self.is_quiet or later.is_quiet,
        )


class Agenda:
    """A slot waits at most once, however often it is added."""

    def __init__(self) -> None:
        self.quiet_at = math.inf  # when a vehicle that halted at its stop will have been silent long enough
        self._urgent: dict[int, ReviewTask] = {}
        self._deadlines: list[tuple[float, int]] = []  # a heap, which may hold slots that have been taken
        self._normal: OrderedDict[int, ReviewTask] = OrderedDict()
        self._sweep: list[int] = []
        self._sweep_searches = False
        self._next_sweep = 0.0
        self._gains_possible = False

    def __len__(self) -> int:
        return len(self._urgent) + len(self._normal)

    @property
    def urgent(self) -> int:
        """How many trips wait with a closure ahead."""
        return len(self._urgent)

    def add(self, slots: Iterable[int], task: ReviewTask) -> None:
        for slot in slots:
            queue = self._urgent if slot in self._urgent else self._normal
            known = queue.get(slot)
            queue[slot] = known.joined(task) if known else task

    def add_urgent(self, deadlines: Mapping[int, float], task: ReviewTask) -> None:
        """`deadlines` says when each slot's vehicle would meet the closure."""
        for slot, deadline in deadlines.items():
            known = self._urgent.get(slot) or self._normal.pop(slot, None)
            self._urgent[slot] = known.joined(task) if known else task
            heapq.heappush(self._deadlines, (deadline, slot))

    def take(self) -> tuple[int, ReviewTask]:
        while self._deadlines:
            _, slot = heapq.heappop(self._deadlines)
            if slot in self._urgent:
                return slot, self._urgent.pop(slot)
        return self._normal.popitem(last=False)

    def expect_gains(self, at_once: bool) -> None:
        """Have the next sweep search. Unless `at_once`, it keeps its usual time."""
        self._gains_possible = True
        if at_once:
            self._next_sweep = 0.0

    def sweep_due(self, now: float) -> bool:
        return bool(self._sweep) or now >= min(self._next_sweep, self.quiet_at)

    def sweep(self, now: float, limit: int, due: Callable[[bool], list[int]]) -> None:
        """Add the sweep's next trips. `due(everyone)` lists the slots for a new pass."""
        if not self._sweep and now >= self._next_sweep:
            self._sweep_searches, self._gains_possible = self._gains_possible, False
            self._sweep, self._next_sweep = due(self._sweep_searches), now + _SWEEP_EVERY_S
        self.add(self._sweep[-limit:], ReviewTask(self._sweep_searches))
        del self._sweep[-limit:]
