"""All that the fleet's drives have shown, in a form that adds up and does not grow with their fixes."""

from dataclasses import dataclass, field, fields, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graphstore.arrays import F64, I64
from graphstore.network.model import Network
from graphstore.network.rules import DAY_S
from graphstore.traffic.profile import stored_arrays
from graphstore.traffic.timing import CELL, newest_cells

VERSION = 1
HOURS = 168
HALF_LIFE_S = 365 * DAY_S
SAMPLE_SIZE = 4_000

Records = NDArray[Any]

# The passes over an edge in one hour of the local week, and their seconds in all, without the turn.
PASSES = np.dtype([("edge", "<u4"), ("hour", "u1"), ("count", "<f4"), ("seconds", "<f4")])
# A drive by its two ends. Of its duration, it stood for `pull_out_s` at first and `park_s` at last.
ENDS = np.dtype(
    [
        ("key", "<i8"),
        *((name, "<f8") for name in ("time", "from_lat", "from_lon", "to_lat", "to_lon")),
        *((name, "<f4") for name in ("duration_s", "pull_out_s", "park_s")),
    ]
)

_SAMPLED_FOR_S = 730 * DAY_S


@dataclass(frozen=True, eq=False)
class Evidence:
    """Counts and seconds are weighted by age: in full at `until`, and by half a `HALF_LIFE_S` before."""

    logged: Records = field(default_factory=lambda: np.zeros(0, PASSES))  # from files
    live: Records = field(default_factory=lambda: np.zeros(0, PASSES))  # from the running system
    sample: Records = field(default_factory=lambda: np.zeros(0, ENDS))  # of the logged drives, over all days
    cells: Records = field(default_factory=lambda: np.zeros(0, CELL))
    drives: I64 = field(default_factory=lambda: np.zeros(0, np.int64))  # the keys of those logged, sorted
    batches: I64 = field(default_factory=lambda: np.zeros(0, np.int64))  # likewise for what is live
    until: float = 0.0  # the time of the latest pass
    pace: float = 0.0  # what the user said, before any drive, of the map's times; 0 for nothing

    @property
    def is_empty(self) -> bool:
        return not (len(self.logged) or len(self.live) or len(self.cells) or self.pace)

    def plus(self, *others: "Evidence") -> "Evidence":
        """All of them together. The caller sees to it that no drive is in two."""
        parts = (self, *others)
        until = max(part.until for part in parts)

        def total(name: str) -> Records:
            return summed(np.concatenate([aged(getattr(part, name), until - part.until) for part in parts]))

        return replace(
            self,
            logged=total("logged"),
            live=total("live"),
            sample=_thinned(np.concatenate([part.sample for part in parts])),
            cells=reduce(newest_cells, (part.cells for part in parts)),
            drives=np.sort(np.concatenate([part.drives for part in parts]), kind="stable"),
            batches=np.sort(np.concatenate([part.batches for part in parts]), kind="stable"),
            until=until,
        )


def sums_by(group: I64, values: ArrayLike, count: int = 0) -> F64:
    """The sum of the values in each of at least `count` groups."""
    return np.asarray(np.bincount(group, np.asarray(values), count), np.float64)


def holds(keys: I64, wanted: I64) -> NDArray[np.bool_]:
    """Whether sorted `keys` hold each of `wanted`."""
    return keys.searchsorted(wanted, "right") > keys.searchsorted(wanted)


def aged(passes: Records, age_s: Any) -> Records:
    passes, weight = passes.copy(), 0.5 ** (age_s / HALF_LIFE_S)
    passes["count"] *= weight
    passes["seconds"] *= weight
    return passes


def summed(passes: Records) -> Records:
    """One record for each edge and hour."""
    keys, cell = np.unique(passes["edge"].astype(np.int64) * HOURS + passes["hour"], return_inverse=True)
    sums = np.empty(len(keys), PASSES)
    sums["edge"], sums["hour"] = np.divmod(keys, HOURS)
    sums["count"], sums["seconds"] = (sums_by(cell, passes[name]) for name in ("count", "seconds"))
    return sums


def _thinned(sample: Records) -> Records:
    """As evenly over the days as they allow, so that no busy day speaks for the year."""
    sample = sample[sample["time"] > sample["time"].max(initial=0) - _SAMPLED_FOR_S]
    sample = sample[np.lexsort((sample["key"], sample["time"] // DAY_S))]
    days = sample["time"] // DAY_S
    rank = np.arange(len(days)) - days.searchsorted(days)
    return np.asarray(sample[np.lexsort((sample["key"], rank))[:SAMPLE_SIZE]])


def evidence_arrays(evidence: Evidence) -> dict[str, NDArray[Any]]:
    """The evidence as extras for `save_network`."""
    return {f"evidence_v{VERSION}_{name}": np.atleast_1d(value) for name, value in vars(evidence).items()}


def stored_evidence(network: Network) -> Evidence:
    """Raises InputError if a newer Fleetwire stored it."""
    arrays = stored_arrays(network, "evidence", VERSION, "record of drives")
    numbers = {each.name for each in fields(Evidence) if each.type is float}
    values: dict[str, Any] = {
        name: array.item() if name in numbers else array for name, array in arrays.items()
    }
    return Evidence(**values)
