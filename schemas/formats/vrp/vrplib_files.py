"""VRPLIB and Solomon benchmark files. Ids count from 0 with the depots first, as `.sol` files write them."""

import re
import warnings
from itertools import pairwise
from typing import Any

import numpy as np
from vrplib.parse import parse_solomon, parse_vrplib
from vrplib.parse.parse_utils import text2lines
from vrplib.parse.parse_vrplib import group_specifications_and_sections

from schemas.errors import InputError
from schemas.limits import MAX_ORDERS, MAX_VEHICLES
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_values import Rounding

_LABELS = {
    "name",
    "comment",
    "type",
    "dimension",
    "edge_weight_type",
    "edge_weight_format",
    "node_coord_type",
}
_LABELS |= {"display_data_type", "display_data"}
_PLACE_FIELDS = {"node_coord", "edge_weight", "depot", "demand", "linehaul", "backhaul", "prize"}
_PLACE_FIELDS |= {"service_time", "time_window", "release_time"}
_VEHICLE_FIELDS = {
    "capacity": "capacity",
    "distance": "max_duration_s",  # Christofides, Mingozzi and Toth count service time in it
    "vehicles_max_duration": "max_duration_s",
    "vehicles_max_distance": "max_distance_m",
    "vehicles_fixed_cost": "fixed_cost",
    "vehicles_unit_distance_cost": "cost_per_m",
}
_FLEET_FIELDS = {"vehicles", "vehicles_depot", "vehicles_reload_depot", "vehicles_max_reloads"}
_PLANE_RULES: dict[str, Rounding | None] = {"EUC_2D": None, "FLOOR_2D": "down", "CEIL_2D": "up"}


def is_vrplib(text: str) -> bool:
    return re.search(r"^\s*(NODE_COORD|EDGE_WEIGHT)_SECTION", text, re.M) is not None


def is_solomon(text: str) -> bool:
    return re.search(r"^\s*VEHICLE\s+NUMBER\s+CAPACITY", text[:2000], re.M) is not None


def read_benchmark(text: str, name: str) -> VrpProblem:
    """The cost is the distance, under the rounding rule that the file's set is published with."""
    try:
        fields = _solomon(text) if is_solomon(text) else _vrplib(text)
        known = _LABELS | _PLACE_FIELDS | _FLEET_FIELDS | _VEHICLE_FIELDS.keys()
        if unknown := sorted(fields.keys() - known):
            raise ValueError(f"{', '.join(unknown).upper()} is not supported")
        document = _document(fields, text)
    except (ValueError, RuntimeError, IndexError, TypeError, OverflowError) as error:
        raise InputError(f"{name}: {error}") from None
    return VrpProblem.parse(document, name)


def _vrplib(text: str) -> dict[str, Any]:
    fields: dict[str, Any] = parse_vrplib(text, compute_edge_weights=False)
    if "edge_weight" not in fields and "node_coord" not in fields:
        raise ValueError("the letters EOF end the file before its places")
    kind = fields.get("edge_weight_type", "EUC_2D")
    if "edge_weight" not in fields and kind not in _PLANE_RULES:
        raise ValueError(f"EDGE_WEIGHT_TYPE {kind} is not supported")
    if "capacity" in fields and not fields.keys() & {"demand", "linehaul", "backhaul"}:
        raise ValueError("it has a CAPACITY but no DEMAND_SECTION; is it cut short?")
    fields = {
        key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in fields.items()
    }
    # The library drops each row's number, and takes the rows as they come.
    for title, *rows in group_specifications_and_sections(text2lines(text))[1]:
        key = title.strip(" :").removesuffix("_SECTION").lower()
        if key not in ("edge_weight", "depot"):
            numbers = [float(row.split()[0]) for row in rows]
            fields[key] = [fields[key][row] for row in _in_order(numbers, f"{key.upper()}_SECTION")]
    return fields


def _in_order(numbers: list[float], table: str) -> list[int]:
    """The positions of a table's rows, by their numbers."""
    order = sorted(range(len(numbers)), key=numbers.__getitem__)
    for before, after in pairwise(numbers[row] for row in order):
        if after != before + 1:
            raise ValueError(f"{table}: the row after number {before:g} is {after:g}, not {before + 1:g}")
    return order


def _solomon(text: str) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore"):
        fields: dict[str, Any] = parse_solomon(text, compute_edge_weights=False)
    # The library reads whole numbers only, and turns any other into -1.
    rows = [line.split() for line in text2lines(text)][6:]
    table = np.array(rows, np.float64)
    table = table[_in_order(table[:, 0].tolist(), "CUSTOMER")]
    columns = {
        "node_coord": table[:, 1:3],
        "demand": table[:, 3],
        "time_window": table[:, 4:6],
        "service_time": table[:, 6],
    }
    return fields | {key: column.tolist() for key, column in columns.items()}


def _rounding(fields: dict[str, Any], text: str) -> Rounding:
    if stated := _PLANE_RULES.get(fields.get("edge_weight_type", "")):
        return stated
    if (
        "vehicles_depot" in fields
        or "vehicles_unit_distance_cost" in fields
        or "vehicles_fixed_cost" in fields
    ):
        return "round-3"  # the multi-depot and mixed-fleet sets
    if "time_window" in fields:
        return "truncate-1"  # the DIMACS rule for Solomon's set and those built on it
    coordinates = re.search(r"NODE_COORD_SECTION([^A-Z]*)", text)
    written_as_reals = coordinates is not None and "." in coordinates[1]
    return "none" if written_as_reals or isinstance(fields.get("comment"), float) else "nearest"


def _each(fields: dict[str, Any], key: str, count: int) -> list[Any]:
    """A section's values, or a specification's one value repeated."""
    values = fields.get(key)
    if not isinstance(values, list):
        return [values] * count
    if len(values) != count:
        raise ValueError(f"{key.upper()}_SECTION has {len(values)} rows, not {count}")
    return values


def _present(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if value is not None}


def _document(fields: dict[str, Any], text: str) -> dict[str, Any]:
    explicit = "edge_weight" in fields
    rows = len(fields["edge_weight" if explicit else "node_coord"])
    if fields.get("dimension", rows) != rows:
        raise ValueError(f"DIMENSION is {fields['dimension']}, but there are {rows} places")
    depots = fields.get("depot") or [0]
    if not all(0 <= depot < rows for depot in depots):
        raise ValueError("DEPOT_SECTION names a place that the file lacks")
    columns = {
        "quantity": _each(fields, "linehaul" if "linehaul" in fields else "demand", rows),
        "collect": _each(fields, "backhaul", rows),
        "service_s": _each(fields, "service_time", rows),
        "release": _each(fields, "release_time", rows),
        "skip_cost": _each(fields, "prize", rows),
    }
    if "backhaul" in fields and fields.get("type") == "VRPB":
        raise ValueError("TYPE VRPB, where all deliveries precede all backhauls, is not supported")
    points, windows = _each(fields, "node_coord", rows), _each(fields, "time_window", rows)
    places = []
    for n in range(rows):
        (x, y), (ready, due) = points[n] or (None, None), windows[n] or (None, None)
        entry = {"id": n, "x": x, "y": y, "index": n if explicit else None, "ready": ready, "due": due}
        places.append(_present(entry | {key: values[n] for key, values in columns.items()}))
    return {
        "name": str(fields.get("name", "")),
        "depots": [places[depot] for depot in depots],
        "orders": [place for place in places if place["id"] not in depots],
        "vehicles": _vehicles(fields, rows - len(depots), depots),
        "length_weight": 1,
        **(
            {"matrix": {"distances_m": fields["edge_weight"]}}
            if explicit
            else {"rounding": _rounding(fields, text)}
        ),
    }


def _vehicles(fields: dict[str, Any], orders: int, depots: list[int]) -> list[dict[str, Any]]:
    count = fields.get("vehicles", min(max(orders, 1), MAX_VEHICLES))
    if not isinstance(count, int) or not 0 < count <= MAX_VEHICLES:
        raise ValueError(f"VEHICLES must be a number from 1 to {MAX_VEHICLES}")
    if len(depots) > 1 and "vehicles_depot" not in fields:
        raise ValueError("with several depots, VEHICLES_DEPOT_SECTION must say where each vehicle belongs")
    columns = {ours: _each(fields, key, count) for key, ours in _VEHICLE_FIELDS.items() if key in fields}
    columns["depot"] = [
        depots[0] if home is None else home - 1 for home in _each(fields, "vehicles_depot", count)
    ]
    columns["max_trips"] = []
    reloads = (_each(fields, key, count) for key in ("vehicles_reload_depot", "vehicles_max_reloads"))
    for home, at, most in zip(columns["depot"], *reloads, strict=True):
        if at and at not in (home + 1, [home + 1]):
            raise ValueError("VEHICLES_RELOAD_DEPOT_SECTION: a vehicle reloads at its own depot only")
        columns["max_trips"].append(1 if not at else MAX_ORDERS if most is None else most + 1)
    return [{key: values[n] for key, values in columns.items()} for n in range(count)]
