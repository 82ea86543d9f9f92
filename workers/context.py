"""What a solver is given besides its problem, the same from the CLI and from a worker pool."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic, time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from graphstore.traffic.weights import Weights


@dataclass(frozen=True)
class Progress:
    """How far a solver has come."""

    stage: str
    fraction: float | None = None
    best_cost: float | None = None
    iterations: int | None = None


@dataclass(frozen=True)
class JobContext:
    """A solver is `solve(problem, context) -> result`. It raises InputError for a problem at fault."""

    weights: "Weights | None" = None  # with its network; it does not change during the job
    time_limit_s: float | None = None  # counted from `started`; None means the solver's default
    seed: int = 0
    threads: int = 1
    now: float = field(default_factory=time)  # Unix seconds; "now" for problems that name no time
    started: float = field(default_factory=monotonic)
    report: Callable[[Progress], None] = lambda progress: None  # cheap; the receiver thins the reports
    cancelled: Callable[[], bool] = lambda: False  # once true, return the best result so far
