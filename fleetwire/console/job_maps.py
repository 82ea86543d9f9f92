"""Reduces a job's result, which can run to many megabytes, to what the console shows of it."""

from typing import Any

import orjson

Json = dict[str, Any]

_FIGURES = ("cost", "distance_m", "duration_s", "late_stops", "delivered", "remaining_demand")
_MAX_REASONS = 20


def draw_result(outcome: bytes) -> Json:
    """Its figures, a line and stops for each vehicle (and day), and why orders were left out."""
    result = orjson.loads(outcome).get("result") or {}
    plans = result.get("days") or [result]
    drives = [drive for plan in plans for drive in plan.get("routes") or plan.get("segments") or [plan]]
    unassigned = [
        f"{left['order']}: {left['detail']}" for plan in plans for left in plan.get("unassigned", ())
    ]
    return {
        **{name: result[name] for name in _FIGURES if isinstance(result.get(name), int | float)},
        "drives": [_drive(drive) for drive in drives if drive.get("polyline6")],
        "unassigned_count": len(unassigned),
        "unassigned": unassigned[:_MAX_REASONS],
    }


def _drive(drive: Json) -> Json:
    visits = (visit for visit in drive.get("visits", ()) if visit.get("lat") is not None)
    return {
        "vehicle": drive.get("vehicle") or drive.get("truck"),
        "polyline6": drive["polyline6"],
        "stops": [(visit["lon"], visit["lat"]) for visit in visits],
    }
