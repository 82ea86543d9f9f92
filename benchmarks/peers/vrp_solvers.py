"""PyVRP and HGS on a benchmark file, with their default parameters. Costs are in the file's own units."""

import tempfile
from math import inf
from pathlib import Path

import numpy as np
import vrplib

# By folder: PyVRP's name for the set's rounding rule, and the factor by which that rule scales costs.
_ROUNDING = {
    "cvrp": ("round", 1),
    "vrptw": ("dimacs", 10),
    "multitrip": ("dimacs", 10),
    "hfvrp": ("exact", 1_000),
    "mdvrp": ("exact", 1_000),
}


def pyvrp_cost(path: Path, seconds: float, seed: int) -> float:
    """Infinite if it finds no feasible solution."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    rule, scale = _ROUNDING[path.parent.name]
    with tempfile.TemporaryDirectory() as scratch:
        data = pyvrp.read(_as_vrplib(path, Path(scratch)) if path.suffix == ".txt" else path, rule)
    result = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False)
    return result.cost() / scale if result.is_feasible() else inf


def _as_vrplib(solomon: Path, folder: Path) -> Path:
    """PyVRP does not read Solomon's layout."""
    fields, path = vrplib.read_instance(solomon, "solomon"), folder / "instance.vrp"
    header = {"DIMENSION": len(fields["demand"]), "EDGE_WEIGHT_TYPE": "EUC_2D"}
    header |= {name.upper(): fields[name] for name in ("vehicles", "capacity")}
    sections = ("node_coord", "demand", "time_window", "service_time")
    body = {f"{name.upper()}_SECTION": fields[name] for name in sections}
    vrplib.write_instance(path, header | body | {"DEPOT_SECTION": [1]})
    return path


def hgs_cost(path: Path, seconds: float, seed: int) -> float:
    """For the X instances. Infinite if it finds no feasible solution."""
    import hygese

    fields = vrplib.read_instance(path, compute_edge_weights=False)
    x, y = np.array(fields["node_coord"], float).T.copy()
    solver = hygese.Solver(hygese.AlgorithmParameters(timeLimit=seconds, seed=seed), verbose=False)
    data = {
        "x_coordinates": x,
        "y_coordinates": y,
        "demands": fields["demand"],
        "vehicle_capacity": fields["capacity"],
    }
    result = solver.solve_cvrp(data, rounding=True)
    return result.cost if result.routes else inf
