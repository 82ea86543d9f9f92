"""Reads an OSRM request. An option that would change the answer is honoured or refused, never ignored."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

import polyline
from pydantic import BeforeValidator, Field, ValidationError

from fleetwire.gateway.answers import Refusal
from schemas.base import Model, Time
from schemas.clock import Clock
from schemas.errors import describe
from schemas.vehicles import VehicleClass

MAX_ROUTE_COORDINATES = 500
MAX_TRIP_COORDINATES = 100
MAX_NEAREST = 100
MAX_ALTERNATIVES = 3
MAX_TABLE_COORDINATES = 2_000
MAX_TABLE_CELLS = 250_000

Coordinates = list[tuple[float, float]]  # lon, lat

_PROFILE_WORDS = {
    "foot": {"foot", "walk", "walking", "pedestrian", "hiking", "wheelchair"},
    "bike": {"bike", "bicycle", "cycling", "cycle", "cargobike"},
    "truck": {"truck", "hgv", "lorry"},
    "van": {"van"},
}
_EXCLUDED = {"toll": "tolls", "ferry": "ferries", "motorway": "motorways"}


def _split_on(separator: str, *absent: str) -> BeforeValidator:
    return BeforeValidator(lambda text: [None if item in absent else item for item in text.split(separator)])


def _indices(text: str) -> list[str] | None:
    return None if text == "all" else text.split(";")


Bearing = Annotated[
    tuple[Annotated[float, Field(ge=0, le=360)], Annotated[float, Field(ge=0, le=180)]],
    BeforeValidator(lambda text: [*text.split(","), "90"][:2]),
]
Radius = Annotated[
    float, Field(ge=0, allow_inf_nan=True), BeforeValidator(lambda text: text.replace("unlimited", "inf"))
]
Approach = Literal["unrestricted", "curb", "opposite"]
Indices = Annotated[list[Annotated[int, Field(ge=0)]] | None, BeforeValidator(_indices)]
Annotation = Literal["true", "false", "duration", "distance", "speed", "weight", "nodes", "datasources"]


class Options(Model):
    """What every service takes. `hints`, and options that OSRM does not know, are ignored."""

    bearings: Annotated[list[Bearing | None] | None, _split_on(";", "")] = None
    radiuses: Annotated[list[Radius | None] | None, _split_on(";", "")] = None
    approaches: Annotated[list[Approach | None] | None, _split_on(";", "")] = None
    exclude: str = ""
    skip_waypoints: bool = False
    depart_at: Time | None = None

    @classmethod
    def read(cls, query: Mapping[str, str], coordinates: int) -> Self:
        try:
            options = cls.model_validate(dict(query))
        except ValidationError as error:
            raise Refusal(400, describe(error), "InvalidQuery") from None
        for name in ("bearings", "radiuses", "approaches", "timestamps"):
            if (given := getattr(options, name, None)) and len(given) != coordinates:
                raise Refusal(
                    400, f"{name}: give one for each of the {coordinates} coordinates", "InvalidOptions"
                )
        options._check(coordinates)
        return options

    def vehicle(self, profile: str) -> VehicleClass:
        """A car unless a word of the profile says otherwise. OSRM ignores it, so clients write anything."""
        words = set(re.split(r"[^a-z]+", profile.lower()))
        kind = next((kind for kind, names in _PROFILE_WORDS.items() if words & names), "car")
        if kind == "foot":
            raise Refusal(
                400, "no routes on foot are offered; use driving, van, truck or bike", "InvalidValue"
            )
        excluded = set(filter(None, self.exclude.split(",")))
        if excluded - _EXCLUDED.keys():
            raise Refusal(400, f"exclude: give any of {', '.join(_EXCLUDED)}", "InvalidValue")
        return VehicleClass.parse({"kind": kind, "avoid": [_EXCLUDED[name] for name in excluded]})

    def departure(self, clock: Clock) -> float:
        return self.depart_at.timestamp() if self.depart_at else clock()

    def _check(self, coordinates: int) -> None:
        """Raises Refusal if the options do not fit this many coordinates."""


class NearestOptions(Options):
    number: int = Field(default=1, ge=1)

    def _check(self, coordinates: int) -> None:
        if self.number > MAX_NEAREST or coordinates > MAX_NEAREST:
            raise Refusal(400, f"nearest takes at most {MAX_NEAREST} coordinates and results", "TooBig")


class DrawingOptions(Options):
    """What the services take that answer with routes."""

    most_coordinates: ClassVar[int] = MAX_ROUTE_COORDINATES

    steps: bool = False
    geometries: Literal["polyline", "polyline6", "geojson"] = "polyline"
    overview: Literal["simplified", "full", "false", "by_legs"] = "simplified"
    annotations: Annotated[list[Annotation], _split_on(",")] = []
    waypoints: Indices = None

    def _check(self, coordinates: int) -> None:
        if coordinates < 2:
            raise Refusal(400, "give at least two coordinates", "InvalidOptions")
        if coordinates > self.most_coordinates:
            raise Refusal(400, f"this service takes at most {self.most_coordinates} coordinates", "TooBig")
        stops = self.waypoints or [0, coordinates - 1]
        if stops[0] != 0 or stops[-1] != coordinates - 1 or any(a >= b for a, b in pairwise(stops)):
            raise Refusal(400, "waypoints: give rising indices, from the first to the last", "InvalidValue")


class RouteOptions(DrawingOptions):
    continue_straight: Literal["default", "true", "false"] = "default"
    alternatives: Annotated[
        int, Field(ge=0), BeforeValidator(lambda text: {"true": 1, "false": 0}.get(text.lower(), text))
    ] = 0


class MatchOptions(DrawingOptions):
    """`tidy` changes nothing, because the matcher always copes with fixes that lie close together."""

    timestamps: Annotated[list[Annotated[int, Field(ge=0, lt=2**53)]] | None, _split_on(";")] = None
    gaps: Literal["split", "ignore"] = "split"

    def _check(self, coordinates: int) -> None:
        super()._check(coordinates)
        if any(a > b for a, b in pairwise(self.timestamps or [])):
            raise Refusal(400, "timestamps: they must not fall", "InvalidValue")
        if self.exclude or any(side not in (None, "unrestricted") for side in self.approaches or []):
            raise Refusal(
                400, "a match follows the trace; leave out exclude and approaches", "InvalidOptions"
            )


class TripOptions(DrawingOptions):
    most_coordinates = MAX_TRIP_COORDINATES

    roundtrip: bool = True
    source: Literal["any", "first"] = "any"
    destination: Literal["any", "last"] = "any"


class TableOptions(Options):
    sources: Indices = None
    destinations: Indices = None
    annotations: Annotated[list[Literal["duration", "distance"]], _split_on(",")] = ["duration"]
    fallback_speed: float | None = Field(default=None, ge=0.001)
    fallback_coordinate: Literal["input", "snapped"] = "input"
    exact: bool = False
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
