"""The time-dependent benchmarks of Dabia et al. (2013) and Blauth et al. (2024), in their files' own units.

Both minimize the routes' durations from a freely chosen start.
"""

from pathlib import Path
from typing import Any

import numpy as np

from schemas.errors import InputError
from schemas.problems.vrp import VrpProblem
from schemas.tables.documents import read_json


def is_timed_benchmark(document: dict[str, Any]) -> bool:
    return "speed_zones" in document or ("td" in document and "num_customers" in document)


def read_timed_benchmark(document: dict[str, Any], path: Path) -> VrpProblem:
    """Blauth's travel times are read from the file beside `path` that the document names."""
    try:
        problem = _dabia(document) if "speed_zones" in document else _blauth(document, path.parent)
    except KeyError as error:
        raise InputError(f"{path}: the field {error} is missing") from None
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(f"{path}: {error}") from None
    return VrpProblem.parse(problem | {"name": document.get("instance_name", "")}, str(path))


def _places(document: dict[str, Any]) -> list[dict[str, Any]]:
    rows = zip(document["demands"], document["service_times"], document["time_windows"], strict=True)
    return [
        {"id": n, "index": n, "quantity": demand, "service_s": service, "ready": ready, "due": due}
        for n, (demand, service, (ready, due)) in enumerate(rows)
    ]


def _dabia(document: dict[str, Any]) -> dict[str, Any]:
    places, start, end = _places(document), document["start_depot"], document["end_depot"]
    distances = np.array(document["distances"], np.float64)
    speeds = np.array(document["cluster_speeds"], np.float64)[np.array(document["clusters"])]
    if not (speeds > 0).all():
        raise ValueError("cluster_speeds must be above zero")
    periods = [
        {"from_s": zone[0], "durations_s": (distances / speeds[:, :, k]).tolist()}
        for k, zone in enumerate(document["speed_zones"])
    ]
    # The set's optimal solutions leave the number of vehicles free.
    vehicle = {"count": max(len(places) - 2, 1), "capacity": document["capacity"], "end": {"index": end}}
    return {
        "depot": places[start],
        "vehicles": [vehicle | {"due": places[end]["due"]}],
        "orders": [place for place in places if place["id"] not in (start, end)],
        "matrix": {
            "distances_m": document["distances"],
            "durations_s": periods[0]["durations_s"],
            "periods": periods[1:],
        },
    }


def _blauth(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    points = zip(_places(document), document["coordinates"], strict=True)
    places, depot = [place | {"lat": lat, "lon": lon} for place, (lon, lat) in points], document["depot"]
    arcs = [
        {
            "from_index": a,
            "to_index": b,
            "departures_s": leave,
            "durations_s": np.subtract(arrive, leave).tolist(),
        }
        for a, b, leave, arrive in read_json(folder / Path(document["td"]["atf_path"]).name)["arcs"]
    ]
    if len(arcs) < len(places) * (len(places) - 1):
        raise ValueError("its file of travel times lacks some arcs")
    vehicle = {
        "count": document.get("num_vehicles") or max(len(places) - 1, 1),
        "capacity": document["vehicle_capacity"],
        "fixed_cost": document.get("fleet_fixed_cost") or 0,
    }
    return {
        "depot": places[depot],
        "vehicles": [vehicle],
        "orders": [place for place in places if place["id"] != depot],
        "matrix": {"distances_m": [[0] * len(places)] * len(places), "timed_arcs": arcs},
    }
