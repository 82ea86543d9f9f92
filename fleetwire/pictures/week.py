"""A week's plan, one panel a day."""

from pathlib import Path

from matplotlib.figure import Figure

from fleetwire.pictures.routes import draw_roads, draw_routes
from graphstore.network.model import Network
from schemas.errors import InputError
from schemas.formats.vrp.writers import visit_point
from schemas.problems.days import DaysPlan
from schemas.problems.weekdays import day_name

_PANEL_INCHES = 4.6


def save_week_picture(path: Path, plan: DaysPlan, network: Network | None = None) -> None:
    """Every panel shows the same area, with the customers of other days in grey."""
    visits = (visit for day in plan.days for route in day.routes for visit in route.visits)
    points = {point for visit in visits if (point := visit_point(visit))}
    if not points:
        raise InputError(f"{path}: a picture needs places with lat and lon, or x and y")
    period = len(plan.days)
    columns = period if period <= 3 else 2 if period == 4 else 3 if period <= 6 else 4
    rows = -(-period // columns)
    figure = Figure(figsize=(_PANEL_INCHES * columns, _PANEL_INCHES * rows), layout="constrained")
    driven = next(day.day for day in plan.days if day.routes)
    panels = {day.day: figure.add_subplot(rows, columns, day.day) for day in plan.days}
    for day in plan.days:
        axes = panels[day.day]
        axes.scatter([x for x, _ in points], [y for _, y in points], s=4, color="#b5b5b5", linewidths=0)
        draw_routes(axes, day.routes)
        stops = sum(len(route.stops) for route in day.routes)
        axes.set_title(
            f"{day_name(day.day, period)}: {len(day.routes)} routes, {stops} stops, cost {day.cost:,.0f}"
        )
    for axes in panels.values():
        axes.set(
            xlim=panels[driven].get_xlim(), ylim=panels[driven].get_ylim(), aspect=panels[driven].get_aspect()
        )
        if network and plan.weights_version is not None:
            draw_roads(axes, network)
    figure.suptitle(f"{len(plan.customers)} customers, cost {plan.cost:,.1f}")
    figure.savefig(path, dpi=120, bbox_inches="tight")
