"""A drive as steps with instructions in English."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import orjson
from pydantic import TypeAdapter

from graphstore.arrays import F64, U32
from graphstore.directions.manoeuvres import INDEX, LAT, MODIFIERS, TYPES, find_manoeuvres, streets_of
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
    return _STEPS.validate_json(leg_steps_json(network, edges, first_fraction, last_fraction, times))


def leg_steps_json(
    network: Network, edges: Sequence[int] | U32, first_fraction: float, last_fraction: float, times: F64
) -> bytes:
    """`leg_steps` encoded, at a fraction of the cost."""
    if not network.has_coordinates:
        return b"[]"
    drive = without_stubs(network, edges, first_fraction, last_fraction, times)
    return _encode(network, find_manoeuvres(streets_of(network), *drive))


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


def describe(network: Network, manoeuvres: F64) -> list[Step]:
    """A step for each row of `find_manoeuvres`."""
    return _STEPS.validate_json(_encode(network, manoeuvres))


def _encode(network: Network, manoeuvres: F64) -> bytes:
    kinds, turns, exits, names = manoeuvres[:, :LAT].T.astype(np.int64).tolist()
    templates = map(_template, kinds, turns, exits, map(network.names.__getitem__, names))
    numbers = orjson.dumps(manoeuvres[:, LAT:INDEX].ravel(), option=orjson.OPT_SERIALIZE_NUMPY)
    return b"[%b]" % (b",".join(templates) % tuple(numbers[1:-1].split(b",")))


@lru_cache(maxsize=50_000)
def _template(kind: int, modifier: int, exit_number: int, name: str) -> bytes:
    """A step as JSON, with gaps for its four numbers."""
    words = orjson.dumps(_wording(TYPES[kind], MODIFIERS[modifier], exit_number, name))
    return words[:-1].replace(b"%", b"%%") + b',"lat":%b,"lon":%b,"distance_m":%b,"duration_s":%b}'


def _wording(kind: str, modifier: str, exit_number: int, name: str) -> dict[str, str | int]:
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
