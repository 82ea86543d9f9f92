"""A drive as steps with instructions in English."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from graphstore.arrays import F64, U32
from graphstore.directions.manoeuvres import MODIFIERS, TYPES, find_manoeuvres, streets_of
from graphstore.network.model import Network
from schemas.steps import Step

_STUB_M = 0.5
_STEPS = TypeAdapter(list[Step])
_PHRASES = {
    "turn": "Turn {modifier}",
    "continue": "Turn {modifier}",
    "new name": "Continue",
    "end of road": "At the end of the road, turn {modifier}",
    "fork": "Keep {side}",
    "on ramp": "Take the ramp on the {side}",
    "off ramp": "Take the exit on the {side}",
    "merge": "Merge",
}


def leg_steps(
    network: Network, edges: Sequence[int] | U32, first_fraction: float, last_fraction: float, times: F64
) -> list[Step]:
    """From `depart` to `arrive`; none on a network without coordinates.

    `times` holds the time of entry to each edge, and then the arrival.
    """
    return _STEPS.validate_python(leg_step_fields(network, edges, first_fraction, last_fraction, times))


def leg_step_fields(
    network: Network, edges: Sequence[int] | U32, first_fraction: float, last_fraction: float, times: F64
) -> list[dict[str, Any]]:
    """`leg_steps` as plain data, for callers that write JSON themselves."""
    if not network.has_coordinates:
        return []
    drive = without_stubs(network, edges, first_fraction, last_fraction, times)
    return describe(network, find_manoeuvres(streets_of(network), *drive))


def without_stubs(
    network: Network, edges: Sequence[int] | U32, first: float, last: float, times: F64
) -> tuple[U32, float, float, F64]:
    """A drive from or to a junction may touch an edge that it does not drive, which must not be announced."""
    path, length_m = np.array(edges, np.uint32), network.edges.length_m
    times = np.array(times, np.float64)
    if len(times) != len(path) + 1:
        raise ValueError("there must be one more time than edges")
    if len(path) > 1 and (1 - first) * length_m.item(path.item(0)) < _STUB_M:
        path, first, times = path[1:], 0.0, np.concatenate((times[:1], times[2:]))
    if len(path) > 1 and last * length_m.item(path.item(-1)) < _STUB_M:
        path, last, times = path[:-1], 1.0, np.concatenate((times[:-2], times[-1:]))
    return path, float(first), float(last), times


def describe(network: Network, manoeuvres: F64) -> list[dict[str, Any]]:
    """A step's fields for each row of `find_manoeuvres`."""
    steps = []
    for kind, turn, number, name, lat, lon, metres, seconds, _, _ in manoeuvres.tolist():
        step = _wording(kind, turn, number, network.names[int(name)]).copy()
        step["lat"], step["lon"], step["distance_m"], step["duration_s"] = lat, lon, metres, seconds
        steps.append(step)
    return steps


@lru_cache(maxsize=50_000)
def _wording(type_index: float, modifier_index: float, number: float, name: str) -> dict[str, Any]:
    kind, modifier, exit_number = TYPES[int(type_index)], MODIFIERS[int(modifier_index)], int(number)
    onto = f" onto {name}" if name else ""
    if kind in ("depart", "arrive"):
        instruction = kind.capitalize() + (f" on {name}" if name else "")
        return {"type": kind, "name": name, "instruction": instruction}
    if kind == "roundabout":
        instruction = (
            f"At the roundabout, take exit {exit_number}{onto}" if exit_number else "Enter the roundabout"
        )
    elif modifier == "uturn":
        instruction = f"Make a U-turn{onto}"
    else:
        instruction = _PHRASES[kind].format(modifier=modifier, side=modifier.split()[-1])
        instruction += f" to stay on {name}" if kind == "continue" else onto
    leaving = {"exit": exit_number} if exit_number else {}
    return {"type": kind, "modifier": modifier, **leaving, "name": name, "instruction": instruction}
