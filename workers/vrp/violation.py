"""What the checker finds, and how exactly it counts."""

from dataclasses import dataclass

PRECISION = 1e-6  # relative: the solvers add float32 numbers
TIME_PRECISION_S = 2e-3  # plans state times to the millisecond


@dataclass(frozen=True)
class Violation:
    """A broken rule. `rule` is a `Limit` of the plan model, or a fault of the plan's own making."""

    rule: str
    detail: str
    visit: int | None = None  # its position in the route
    excess: float = 0.0
