"""The live counterpart of `fleetwire network check`: each arrival beside its forecast, as metrics."""

from graphstore.traffic.ranges import Spread
from streams.bus.monitoring import metrics


def record_arrival(spread: Spread, forecast_s: float, actual_s: float) -> None:
    """Count a leg that was forecast to take `forecast_s` when the vehicle set off."""
    error_s, (early_s, late_s) = actual_s - forecast_s, spread.offsets_s(forecast_s)
    if error_s <= 0:
        place = "before_p10" if -error_s > early_s else "early"
    else:
        place = "after_p90" if error_s > late_s else "late"
    metrics.ETA_ERROR.observe(abs(error_s))
    metrics.ETA_DRIVEN.inc(actual_s)
    metrics.ETA_ARRIVALS.labels(place).inc()
