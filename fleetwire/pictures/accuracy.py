"""Forecasts beside what happened: drive by drive, by hour, and by length of route."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from graphstore.arrays import F64
from graphstore.learning.checking import LENGTHS_KM, Outcomes

_MAX_DOTS = 4_000
_REAL, _RANGE = "#2563a8", "#e6a23c"


def accuracy_figure(outcomes: Outcomes, summary: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(13, 4.9), layout="constrained")
    dots, hours, lengths = figure.subplots(1, 3, width_ratios=(1, 1.3, 0.9))
    _draw_drives(dots, outcomes)
    _draw_errors(hours, outcomes, outcomes.hour)
    hours.set(xlabel="hour of the start", xticks=range(0, 24, 3), ylabel="arrival after the forecast, min")
    figure.legend(*hours.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    bands = np.searchsorted(LENGTHS_KM, outcomes.route_m / 1000, "right") - 1
    _draw_errors(lengths, outcomes, bands.astype(np.float64))
    lengths.set_xticks(np.unique(bands), [f"{LENGTHS_KM[band]}+" for band in np.unique(bands)])
    lengths.set_xlabel("length of the route, km")
    figure.suptitle(
        f"{summary['drives']:,} drives: mean error {summary['mean_error_s']:.0f} s, "
        f"forecast ÷ actual {summary['median_forecast_to_actual']:.2f}, "
        f"{summary['share_in_range']:.0%} between p10 and p90"
    )
    return figure


def _draw_drives(axes: Axes, outcomes: Outcomes) -> None:
    order = np.argsort(outcomes.forecast_s)[:: len(outcomes.forecast_s) // _MAX_DOTS + 1]
    actual, forecast, p10, p90 = (column[order] / 60 for column in outcomes[:4])
    top = 1.1 * np.quantile(np.append(actual, forecast), 0.99)
    axes.fill_between(forecast, p10, p90, color=_RANGE, alpha=0.3, linewidth=0)
    axes.scatter(forecast, actual, s=7, color=_REAL, alpha=min(0.9, 0.2 + 30 / len(order)), linewidth=0)
    axes.axline((0, 0), slope=1, color="black", linewidth=0.8)
    axes.set(xlim=(0, top), ylim=(0, top), xlabel="forecast, min", ylabel="actual, min")


def _draw_errors(axes: Axes, outcomes: Outcomes, groups: F64) -> None:
    """For each group, the middle 80% of the errors over the range that was forecast."""
    places = np.unique(groups)
    errors, early, late = ((each - outcomes.forecast_s) / 60 for each in (outcomes.actual_s, *outcomes[2:4]))
    low, middle, high = np.transpose([np.quantile(errors[groups == at], [0.1, 0.5, 0.9]) for at in places])
    bottom, top = (np.array([side[groups == at].mean() for at in places]) for side in (early, late))
    axes.bar(places, top - bottom, 0.8, bottom, color=_RANGE, alpha=0.3, label="forecast p10 to p90")
    spans = (middle - low, high - middle)
    axes.errorbar(places, middle, spans, fmt="o", color=_REAL, markersize=4, label="actual p10, median, p90")
    axes.axhline(0, color="black", linewidth=0.8)
