"""When a search ends."""

from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic


@dataclass(frozen=True)
class StopRule:
    """Stop at whichever limit comes first. With `iterations` alone, a seed repeats exactly.

    An iteration is one ruin and recreate, and the limit is for each thread. Compiling is not counted as time.
    """

    seconds: float | None = None
    iterations: int | None = None
    clock: Callable[[], float] = monotonic

    def __post_init__(self) -> None:
        if self.seconds is None and self.iterations is None:
            raise ValueError("a stop rule needs seconds or iterations")
