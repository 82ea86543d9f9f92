"""The ten X instances beside PyVRP and HGS: 10 s on one core, seeds 1 to 3, one solver after another.

Ours is the whole job, from the parsed file to a checked plan, with compile time excluded. The peers get the
10 s for their search alone. The figure is the gap to the best known cost. It takes 15 minutes.
"""

from collections.abc import Iterable
from pathlib import Path
from statistics import mean

from benchmarks.gaps import gap, instances, method, our_cost
from benchmarks.peers.vrp_solvers import hgs_cost, pyvrp_cost
from benchmarks.report import Row

PEERS = {"PyVRP": pyvrp_cost, "HGS": hgs_cost}


def run(data: Path, quick: bool) -> Iterable[Row]:
    ours, theirs = [], {name: [] for name in PEERS}
    for path in instances(data / "cvrp", "X-*.vrp", quick):
        ours.append(gap(our_cost, path, quick))
        for name, solver in PEERS.items():
            theirs[name].append(gap(solver, path, quick))
        note = ", ".join(f"{name} {gaps[-1]:.2f}" for name, gaps in theirs.items())
        yield Row(f"{path.stem}: gap", ours[-1], "%", note=note)
    for name, gaps in theirs.items():
        yield Row("X instances: mean gap", mean(ours), "%", name, mean(gaps), at_most=0.5, note=method(quick))
