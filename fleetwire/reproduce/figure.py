"""One figure of a paper beside ours.

A paper's module has `figures() -> list[Figure]` if the paper has worked examples, and
`experiments(out: Path) -> list[Figure]` if it has experiments, which `--full` runs. They draw into `out`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """`matches` is None where the paper's data is not published, so that the two can only be compared."""

    case: str
    paper: str
    ours: str
    matches: bool | None
    note: str = ""

    @classmethod
    def claim(cls, case: str, holds: bool) -> "Figure":
        return cls(case, "yes", "yes" if holds else "no", holds)

    @classmethod
    def exact(cls, case: str, paper: float, ours: float, note: str = "") -> "Figure":
        return cls(case, f"{paper:g}", f"{ours:.5g}", abs(paper - ours) <= 1e-3 * max(1.0, abs(paper)), note)
