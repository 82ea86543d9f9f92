"""The report on one page: each vehicle's outcomes, distance and service times, and why orders failed."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from schemas.messages.report import Report, VehicleFigures

_MAX_VEHICLES = 40
_MAX_REASONS = 6
_LABEL_CHARS = 28
_PLANNED, _REAL, _GOOD, _LATE, _FAILED = "#b8c0cc", "#2563a8", "#2e8b57", "#e6a23c", "#c0392b"


def report_picture(report: Report, title: str) -> bytes:
    """A PNG. Of a large fleet it shows the vehicles with the most late and failed orders."""
    worst = sorted(report.vehicles, key=lambda own: own.on_time - own.delivered - own.failed)[:_MAX_VEHICLES]
    vehicles = sorted(worst, key=lambda own: own.vehicle_id)
    reasons = dict(list(report.failures.items())[:_MAX_REASONS])
    heights = [1.2 + 0.3 * len(vehicles), *[0.8 + 0.25 * len(reasons)] * bool(reasons)]
    figure = Figure(figsize=(12, 1 + sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), 4, height_ratios=heights)
    panels = [figure.add_subplot(grid[0, column]) for column in range(4)]
    _draw_outcomes(panels[0], vehicles)
    comparisons = {
        "Distance, km": ("planned_distance_m", "driven_distance_m", 1000),
        "Driving, min": ("planned_driving_s", "driven_s", 60),
        "Service at a stop, min": ("planned_service_s", "service_s", 60),
    }
    for axes, (name, (planned, real, unit)) in zip(panels[1:], comparisons.items(), strict=True):
        for field, label, colour, offset in (
            (planned, "planned", _PLANNED, -0.2),
            (real, "real", _REAL, 0.2),
        ):
            values = [(getattr(own, field) or 0) / unit for own in vehicles]
            axes.barh(np.arange(len(vehicles)) + offset, values, 0.4, color=colour, label=label)
        axes.set(title=name, yticks=[])
    for axes in panels:
        axes.set(ylim=(max(len(vehicles), 1) - 0.4, -0.6), xlim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
        if vehicles:
            axes.legend(
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                borderaxespad=2.2,
                ncols=4,
                frameon=False,
                fontsize=8,
                handlelength=1,
                columnspacing=0.8,
            )
    if reasons:
        _draw_reasons(figure.add_subplot(grid[1, :]), reasons)
    figure.suptitle(f"{_label(title, 100)}\n{_headline(report, len(vehicles))}", parse_math=False)
    out = io.BytesIO()
    figure.savefig(out, format="png", dpi=110)
    return out.getvalue()


def _headline(report: Report, shown: int) -> str:
    parts = [f"{report.delivered:,} of {report.orders:,} orders delivered", f"{report.failed:,} failed"]
    if report.on_time_rate is not None:
        parts.append(f"{report.on_time_rate:.1%} on time")
    if report.eta_error_s is not None:
        parts.append(f"ETAs off by {report.eta_error_s / 60:.1f} min")
    if shown < len(report.vehicles):
        parts.append(f"shown: the {shown} of {len(report.vehicles):,} vehicles with most late or failed")
    return ", ".join(parts)


def _draw_outcomes(axes: Axes, vehicles: Sequence[VehicleFigures]) -> None:
    kinds = {
        ("on time", _GOOD): [own.on_time for own in vehicles],
        ("late", _LATE): [own.delivered - own.on_time for own in vehicles],
        ("failed", _FAILED): [own.failed for own in vehicles],
        ("open", _PLANNED): [own.open for own in vehicles],
    }
    left = np.zeros(len(vehicles))
    for (label, colour), counts in kinds.items():
        axes.barh(range(len(vehicles)), counts, left=left, color=colour, label=label)
        left = left + counts
    _name_rows(axes, "Orders", [own.vehicle_id for own in vehicles])


def _draw_reasons(axes: Axes, reasons: Mapping[str, int]) -> None:
    axes.barh(range(len(reasons)), list(reasons.values()), color=_FAILED)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    _name_rows(axes, "Why orders failed", list(reasons))


def _name_rows(axes: Axes, title: str, names: Sequence[str]) -> None:
    axes.set_title(title)
    axes.set_yticks(range(len(names)), [_label(name, _LABEL_CHARS) for name in names], parse_math=False)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))


def _label(text: str, limit: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= limit else f"{text[: limit - 1]}…"
