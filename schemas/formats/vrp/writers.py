"""Timed routes as a table and as GeoJSON."""

from collections.abc import Iterator, Sequence
from typing import Any

import polyline

from schemas.problems.vrp_plan import Route, Visit, VrpPlan

_VISIT_COLUMNS = (
    "kind",
    "id",
    "lat",
    "lon",
    "x",
    "y",
    "arrive_at",
    "wait_s",
    "service_s",
    "depart_at",
    "late_s",
    "distance_m",
    "driving_s",
)


def plan_table(plan: VrpPlan) -> tuple[list[str], list[list[object]]]:
    """A header, and one row for each visit and each unassigned order."""
    header = ["vehicle", "sequence", *_VISIT_COLUMNS, *(f"load {name}" for name in plan.dimensions), "reason"]
    rows: list[list[object]] = [
        [route.vehicle, n, *(_cell(visit, column) for column in _VISIT_COLUMNS), *visit.load, None]
        for route in plan.routes
        for n, visit in enumerate(route.visits)
    ]
    blanks = [None] * (len(header) - 5)
    return header, rows + [
        [None, None, "unassigned", left.order, *blanks, left.detail] for left in plan.unassigned
    ]


def _cell(visit: Visit, column: str) -> object:
    value = getattr(visit, column)
    return round(value, 1) if column.endswith(("_s", "_m")) else value


def route_line(route: Route) -> list[tuple[float, float]]:
    """Longitude and latitude along the roads driven, or straight from stop to stop; on a plane, x and y."""
    if route.polyline6:
        return list(polyline.decode(route.polyline6, 6, geojson=True))
    return [point for visit in route.visits if (point := visit_point(visit))]


def visit_point(visit: Visit) -> tuple[float, float] | None:
    if visit.lon is not None and visit.lat is not None:
        return visit.lon, visit.lat
    return None if visit.x is None or visit.y is None else (visit.x, visit.y)


def plan_geojson(routes: Sequence[Route]) -> dict[str, Any]:
    """A line for each route and a point for each visit."""
    return {
        "type": "FeatureCollection",
        "features": [feature for route in routes for feature in _features(route)],
    }


def _features(route: Route) -> Iterator[dict[str, Any]]:
    line = route_line(route)
    yield {
        "type": "Feature",
        "geometry": {"type": "LineString", "coordinates": line} if len(line) > 1 else None,
        "properties": route.model_dump(mode="json", exclude={"visits", "polyline6"}),
    }
    for n, visit in enumerate(route.visits):
        point = visit_point(visit)
        details = visit.model_dump(mode="json", exclude={"lat", "lon", "x", "y"}, exclude_none=True)
        yield {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point} if point else None,
            "properties": {"vehicle": route.vehicle, "sequence": n} | details,
        }
