"""What a benchmark returns.

A benchmark is a module of `benchmarks.suites` with `run(data: Path, quick: bool) -> Iterable[Row]`. Its
docstring states the method. `data` is the folder of public data sets; `quick` only checks that it runs.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One figure, beside a peer's from the same run where there is one."""

    work: str
    value: float
    unit: str
    peer: str = ""
    peer_value: float | None = None
    at_most: float | None = None  # the target: for the ratio to the peer, or with no peer for the value
    at_least: float | None = None
    note: str = ""  # seeds, sizes, and what is left out

    @property
    def ratio(self) -> float | None:
        return self.value / self.peer_value if self.peer_value else None

    @property
    def met(self) -> bool | None:
        scale = 1.0 if self.peer_value is None else self.peer_value
        if self.at_most is not None:
            return self.value <= self.at_most * scale
        if self.at_least is not None:
            return self.value >= self.at_least * scale
        return None
