"""A drive as steps with instructions in English."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from graphstore.arrays import F64, U32
from graphstore.directions.manoeuvres import (
    ALONG_M,
    INDEX,
    SLIGHT_DEG,
    STRAIGHT_DEG,
    TYPES,
    find_manoeuvres,
    streets_of,
)
from graphstore.network.model import Network
from schemas.steps import Step

_STUB_M = 0.5
_SHARP_DEG, _U_TURN_DEG = 130, 170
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
    if not network.has_coordinates:
        return []
    path, first, last, times = without_stubs(network, edges, first_fraction, last_fraction, times)
    return describe(network, find_manoeuvres(streets_of(network), path, first, last), times)


def without_stubs(
    network: Network, edges: Sequence[int] | U32, first: float, last: float, times: F64
) -> tuple[U32, float, float, F64]:
    """A drive from or to a junction may touch an edge that it does not drive, which must not be announced."""
    path, length_m = np.array(edges, np.uint32), network.edges.length_m
    if len(path) > 1 and (1 - first) * length_m.item(path.item(0)) < _STUB_M:
        path, first, times = path[1:], 0.0, np.concatenate((times[:1], times[2:]))
    if len(path) > 1 and last * length_m.item(path.item(-1)) < _STUB_M:
        path, last, times = path[:-1], 1.0, np.concatenate((times[:-2], times[-1:]))
    return path, float(first), float(last), times


def describe(network: Network, manoeuvres: F64, times: F64) -> list[Step]:
    """A step for each row of `find_manoeuvres`."""
    rows = manoeuvres.tolist()
    steps = []
    for (index, kind, angle, exit_number, onto, lat, lon, along_m), after in zip(
        rows, rows[1:] + rows[-1:], strict=True
    ):
        name = network.names[network.edges.name.item(int(onto)) or network.edges.ref.item(int(onto))]
        steps.append(
            Step(
                **_wording(TYPES[int(kind)], _modifier(angle), int(exit_number), name),
                lat=round(lat * 1e6) / 1e6,
                lon=round(lon * 1e6) / 1e6,
                distance_m=round((after[ALONG_M] - along_m) * 10) / 10,
                duration_s=round((times.item(int(after[INDEX])) - times.item(int(index))) * 10) / 10,
            )
        )
    return steps


def _modifier(angle: float) -> str:
    size, side = abs(angle), "right" if angle > 0 else "left"
    if size <= SLIGHT_DEG:
        return "straight" if size <= STRAIGHT_DEG else f"slight {side}"
    return side if size <= _SHARP_DEG else f"sharp {side}" if size <= _U_TURN_DEG else "uturn"


@lru_cache(maxsize=50_000)
def _wording(kind: str, modifier: str, exit_number: int, name: str) -> dict[str, Any]:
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
    return {
        "type": kind,
        "modifier": modifier,
        "exit": exit_number or None,
        "name": name,
        "instruction": instruction,
    }
