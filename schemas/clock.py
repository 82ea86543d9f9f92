"""The time that decisions are made in."""

import time
from collections.abc import Callable
from dataclasses import dataclass

Clock = Callable[[], float]
"""Returns Unix seconds."""


@dataclass(frozen=True)
class ScaledClock:
    """A simulation's clock: it reads `start` at the real instant `anchor` and runs `rate` times as fast."""

    rate: float
    anchor: float
    start: float

    def __call__(self) -> float:
        return self.start + (time.time() - self.anchor) * self.rate
