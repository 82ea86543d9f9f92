"""The CMT instances and Dabia's time-dependent ones: 10 s on one core, seeds 1 to 3.

Each run is the whole job, from the parsed file to a checked plan, with compile time excluded. The figure is
the gap to the best known cost. It takes 7 minutes.
"""

from collections.abc import Iterable
from pathlib import Path
from statistics import mean

from benchmarks.gaps import gap, instances, method, our_cost
from benchmarks.report import Row

SETS = [("CMT", "cvrp", "CMT*.vrp", 0.5), ("dabia", "tdvrp/dabia", "*_*.json", 1.0)]


def run(data: Path, quick: bool) -> Iterable[Row]:
    for name, folder, pattern, target in SETS:
        gaps = []
        for path in instances(data / folder, pattern, quick):
            gaps.append(gap(our_cost, path, quick))
            yield Row(f"{path.stem}: gap", gaps[-1], "%")
        yield Row(f"{name}: mean gap", mean(gaps), "%", at_most=target, note=method(quick))
