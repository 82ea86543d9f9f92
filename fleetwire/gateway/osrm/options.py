"""Reads an OSRM request. An option that would change the answer is honoured or refused, never ignored."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import polyline
from pydantic import BeforeValidator, Field, ValidationError

from fleetwire.gateway.answers import Refusal
from schemas.base import Model, Time
from schemas.clock import Clock
from schemas.errors import describe
from schemas.vehicles import CAR, VehicleClass

MAX_ROUTE_COORDINATES = 500
MAX_TABLE_COORDINATES = 2_000
MAX_TABLE_CELLS = 250_000

Coordinates = list[tuple[float, float]]  # lon, lat

_VEHICLES = {"van": VehicleClass.parse("van"), "truck": VehicleClass.parse("truck")}


def _split_on(separator: str, *absent: str) -> BeforeValidator:
    return BeforeValidator(lambda text: [None if item in absent else item for item in text.split(separator)])


def _indices(text: str) -> list[str] | None:
    return None if text == "all" else text.split(";")


Bearing = Annotated[
    tuple[Annotated[float, Field(ge=0, le=360)], Annotated[float, Field(ge=0, le=180)]],
    BeforeValidator(lambda text: [*text.split(","), "90"][:2]),
]
Indices = Annotated[list[Annotated[int, Field(ge=0)]] | None, BeforeValidator(_indices)]
Annotation = Literal["true", "false", "duration", "distance", "speed", "weight", "nodes", "datasources"]


class Options(Model):
    """What both services take. `hints`, and options that OSRM does not know, are ignored."""

    bearings: Annotated[list[Bearing | None] | None, _split_on(";", "")] = None
    radiuses: Annotated[
        list[Annotated[float, Field(ge=0)] | None] | None, _split_on(";", "", "unlimited")
    ] = None
    approaches: Annotated[list[Literal["unrestricted"] | None] | None, _split_on(";", "")] = None
    exclude: Literal[""] = ""
    skip_waypoints: bool = False
    depart_at: Time | None = None

    @classmethod
    def read(cls, query: Mapping[str, str], coordinates: int) -> Self:
        try:
            options = cls.model_validate(dict(query))
        except ValidationError as error:
            raise Refusal(400, describe(error), "InvalidQuery") from None
        for name in ("bearings", "radiuses", "approaches"):
            if (given := getattr(options, name)) and len(given) != coordinates:
                raise Refusal(
                    400, f"{name}: give one for each of the {coordinates} coordinates", "InvalidOptions"
                )
        options._check(coordinates)
        return options

    def departure(self, clock: Clock) -> float:
        return self.depart_at.timestamp() if self.depart_at else clock()

    def _check(self, coordinates: int) -> None:
        """Raises Refusal if the options do not fit this many coordinates."""


class RouteOptions(Options):
    """`alternatives` is ignored: OSRM promises none either."""

    steps: bool = False
    geometries: Literal["polyline", "polyline6", "geojson"] = "polyline"
    overview: Literal["simplified", "full", "false"] = "simplified"
    annotations: Annotated[list[Annotation], _split_on(",")] = []
    continue_straight: Literal["default", "true", "false"] = "default"
    waypoints: Indices = None

    def _check(self, coordinates: int) -> None:
        if coordinates < 2:
            raise Refusal(400, "a route needs at least two coordinates", "InvalidOptions")
        if coordinates > MAX_ROUTE_COORDINATES:
            raise Refusal(400, f"a route takes at most {MAX_ROUTE_COORDINATES} coordinates", "TooBig")
        if self.waypoints not in (None, list(range(coordinates))):
            raise Refusal(400, "waypoints: every coordinate must be one", "InvalidOptions")


class TableOptions(Options):
    sources: Indices = None
    destinations: Indices = None
    annotations: Annotated[list[Literal["duration", "distance"]], _split_on(",")] = ["duration"]
    fallback_speed: float | None = Field(default=None, ge=0.001)
    fallback_coordinate: Literal["input", "snapped"] = "input"
    scale_factor: float = Field(default=1, gt=0, le=1e6)

    def _check(self, coordinates: int) -> None:
        rows, columns = self.sources or range(coordinates), self.destinations or range(coordinates)
        if max(*rows, *columns) >= coordinates:
            raise Refusal(
                400, "sources and destinations are indices of coordinates, from 0", "InvalidOptions"
            )
        if (
            max(coordinates, len(rows), len(columns)) > MAX_TABLE_COORDINATES
            or len(rows) * len(columns) > MAX_TABLE_CELLS
        ):
            limits = f"{MAX_TABLE_COORDINATES} coordinates and {MAX_TABLE_CELLS} cells"
            raise Refusal(400, f"a table takes at most {limits}; a `matrix` job takes more", "TooBig")


def vehicle_of(profile: str) -> VehicleClass:
    """Clients put all kinds of names here, because OSRM ignores it."""
    return _VEHICLES.get(profile, CAR)


def read_coordinates(text: str) -> Coordinates:
    """`lon,lat;lon,lat`, `polyline(...)` or `polyline6(...)`, perhaps with `.json` after it."""
    encoding, bracket, encoded = text.removesuffix(".json").partition("(")
    try:
        if bracket:
            digits = {"polyline": 5, "polyline6": 6}[encoding]
            coordinates: Coordinates = polyline.decode(encoded.removesuffix(")"), digits, geojson=True)
        else:
            pairs = (pair.split(",") for pair in encoding.split(";"))
            coordinates = [(float(lon), float(lat)) for lon, lat in pairs]
    except (ValueError, LookupError, OverflowError):
        coordinates = []
    if not coordinates:
        raise Refusal(400, "give the coordinates as lon,lat;lon,lat or as polyline(...)", "InvalidUrl")
    for index, (lon, lat) in enumerate(coordinates):
        if not (abs(lon) <= 180 and abs(lat) <= 90):
            raise Refusal(400, f"coordinate {index} is not a longitude, then a latitude", "InvalidValue")
    return coordinates
