"""How forecasts of recorded drives compare with what happened."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from graphstore.arrays import F64, I64, Bools
from graphstore.learning.drives import Drive, Tally
from graphstore.learning.evidence import ENDS, holds, stored_evidence
from graphstore.learning.forecasting import forecast
from graphstore.learning.gathering import ends_of
from graphstore.traffic.weights import Weights
from schemas.vehicles import VehicleClass

LENGTHS_KM = (0, 1, 2, 5, 10, 20, 50)  # where each band of route lengths begins


class Outcomes(NamedTuple):
    """Per drive."""

    actual_s: F64
    forecast_s: F64
    p10_s: F64
    p90_s: F64
    route_m: F64
    hour: F64  # of the map's day
    was_learned: F64  # 1 if the model has seen this very drive


def compare(
    weights: Weights,
    batches: Iterable[list[Drive]],
    tally: Tally,
    report: Callable[[float], None] = lambda done: None,
) -> Outcomes:
    """Forecast each drive that its two ends describe, and count the others."""
    by_class: dict[VehicleClass, list[Any]] = defaultdict(list)
    for batch in batches:
        direct = [drive for drive in batch if drive.is_direct]
        tally.dropped_drives += {"roundabout, or cut short by a GPS jump": len(batch) - len(direct)}
        for vehicle in {drive.vehicle for drive in direct}:
            by_class[vehicle].append(
                np.array([ends_of(one) for one in direct if one.vehicle == vehicle], ENDS)
            )
    learned, rows = stored_evidence(weights.network).drives, []
    for vehicle, found in by_class.items():
        drives = np.concatenate(found)
        legs = forecast(weights, drives, vehicle, report)
        columns = drives["duration_s"], weights.slots(drives["time"]) // 4 % 24, holds(learned, drives["key"])
        for leg, actual_s, *about in zip(legs, *columns, strict=True):
            if leg:
                early_s, late_s = weights.spread.offsets_s(median_s := leg.duration_s)
                rows.append(
                    (actual_s, median_s, median_s - early_s, median_s + late_s, leg.distance_m, *about)
                )
        tally.dropped_drives += {"with an end off the roads, or no route": legs.count(None)}
    tally.drives = len(rows)
    return Outcomes(*np.array(rows, np.float64).reshape(-1, len(Outcomes._fields)).T)


def scores(outcomes: Outcomes, wanted: Bools | slice = slice(None)) -> dict[str, Any]:
    """The figures for some of the drives, of which there is at least one."""
    actual_s, forecast_s, p10_s, p90_s = (column[wanted] for column in outcomes[:4])
    return {
        "drives": len(actual_s),
        "mean_error_s": round(float(abs(forecast_s - actual_s).mean()), 1),
        "mean_error_share": round(float(abs(forecast_s / actual_s - 1).mean()), 3),
        "median_forecast_to_actual": round(float(np.median(forecast_s / actual_s)), 3),
        "share_in_range": round(float(((p10_s <= actual_s) & (actual_s <= p90_s)).mean()), 3),
        "share_after_p90": round(float((actual_s > p90_s).mean()), 3),
    }


def summarize(outcomes: Outcomes) -> dict[str, Any]:
    """The figures for all drives, by the hour of their start, and by the length of their route."""
    band: I64 = np.searchsorted(LENGTHS_KM, outcomes.route_m / 1000, "right") - 1
    bounds = [*LENGTHS_KM, None]
    return scores(outcomes) | {
        "already_learned": int(outcomes.was_learned.sum()),
        "by_hour": [
            {"hour": int(hour)} | scores(outcomes, outcomes.hour == hour) for hour in np.unique(outcomes.hour)
        ],
        "by_length": [
            {"from_km": bounds[index], "to_km": bounds[index + 1]} | scores(outcomes, band == index)
            for index in np.unique(band)
        ],
    }
