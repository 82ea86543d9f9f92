"""Time windows, several trips, mixed fleets and several depots beside PyVRP: 10 s on one core, seeds 1 to 3.

Ours is the whole job, from the parsed file to a checked plan, with compile time excluded. PyVRP gets the 10 s
for its search alone. The figure is the gap to the best known cost. It takes 11 minutes.
"""

from collections.abc import Iterable
from pathlib import Path
from statistics import mean

from benchmarks.gaps import gap, instances, method, our_cost
from benchmarks.peers.vrp_solvers import pyvrp_cost
from benchmarks.report import Row


def run(data: Path, quick: bool) -> Iterable[Row]:
    for name in ("vrptw", "multitrip", "hfvrp", "mdvrp"):
        ours, theirs = [], []
        for path in instances(data / name, "*", quick):
            ours.append(gap(our_cost, path, quick))
            theirs.append(gap(pyvrp_cost, path, quick))
            yield Row(f"{path.stem}: gap", ours[-1], "%", note=f"PyVRP {theirs[-1]:.2f}")
        yield Row(f"{name}: mean gap", mean(ours), "%", "PyVRP", mean(theirs), at_most=1, note=method(quick))
