"""The US Work Zone Data Exchange, versions 2 to 4: GeoJSON whose points come in driving order."""

from typing import Any

from pydantic import Field

from schemas.base import Model, Time
from schemas.feeds.events import drafts
from schemas.feeds.events.drafts import Effect, Reading
from schemas.feeds.events.places import COMPASS_DEG, along
from schemas.feeds.parsed import Ignored, Parsed
from schemas.messages.road_events import GeoPoint, LineString, MultiPoint, RoadEvent
from schemas.vehicles import VehicleFilter

_FACTORS = {
    "some-lanes-closed": drafts.LANE_CLOSED,
    "alternating-one-way": drafts.ALTERNATING,
    "flagging": drafts.ALTERNATING,
    "temporary-traffic-signal": drafts.ALTERNATING,
    "all-lanes-open-shift": drafts.MINOR,
    "unknown": drafts.MINOR,
}


_LIMITS = {
    "reduced-height": "height_m",
    "reduced-width": "width_m",
    "reduced-length": "length_m",
    "reduced-weight": "weight_t",
    "gross-weight-limit": "weight_t",
    "axle-load-limit": "axle_load_t",
}
_UNITS = {  # in metres or tonnes
    **{"feet": 0.3048, "inches": 0.0254, "centimeters": 0.01},
    **{"pounds": 0.00045359, "tons": 0.90718, "kilograms": 0.001},
}
_OWN_PROPERTIES = ("core_details", "road_event_id", "vehicle_impact")


class _Restriction(Model):
    type: str
    value: float | None = None
    unit: str | None = None


class _Properties(Model):
    """Version 4 keeps the first four in `core_details`."""

    event_type: str = "work-zone"
    direction: str = "unknown"
    road_names: list[str] = []
    road_name: str | None = None  # before version 3.1
    description: str | None = None
    event_status: str | None = None
    start_date: Time | None = None
    end_date: Time | None = None
    vehicle_impact: str = "unknown"
    reduced_speed_limit_kph: float | None = Field(default=None, ge=0)
    restrictions: list[_Restriction | str] | None = None


class _Feature(Model):
    id: str = Field(min_length=1, coerce_numbers_to_str=True)
    properties: dict[str, Any]
    geometry: LineString | MultiPoint | GeoPoint = Field(discriminator="type")


class _Feed(Model):
    features: list[dict[str, Any]]


def is_feed(document: dict[str, Any]) -> bool:
    """Whether GeoJSON has WZDx's header, or failing that its properties."""
    features = document["features"] if isinstance(document["features"], list) else []
    properties = (feature.get("properties") for feature in features if isinstance(feature, dict))
    return any(header in document for header in ("feed_info", "road_event_feed_info")) or any(
        isinstance(own, dict) and any(name in own for name in _OWN_PROPERTIES) for own in properties
    )


def parse(document: Any, reading: Reading) -> Parsed[RoadEvent]:
    parsed: Parsed[RoadEvent] = Parsed()
    for number, feature in enumerate(_Feed.parse(document, reading.name).features, 1):
        about = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
        event_id = str(feature.get("id", about.get("road_event_id", "")))
        with parsed.record(f"event {event_id}" if event_id else f"feature {number}", event_id):
            parsed.messages += _events(_Feature.parse(feature | {"id": event_id}), reading)
    return parsed


def _events(feature: _Feature, reading: Reading) -> list[RoadEvent]:
    """The zone's effect, and as `ID#limits` its closure to vehicles that are too large."""
    core = feature.properties.get("core_details")
    about = _Properties.parse(feature.properties | (core if isinstance(core, dict) else {}))
    if about.event_type not in ("work-zone", "restriction"):
        raise Ignored(f"it is a {about.event_type}, not a work zone")
    if about.event_status in ("completed", "cancelled"):
        raise Ignored(f"it is {about.event_status}")
    # A MultiPoint holds the zone's two ends. `direction` is the road's signed one, which says little about
    # its course, so it serves only where there is a single point.
    heading = COMPASS_DEG.get(about.direction[:1]) if about.direction.endswith("bound") else None
    geometry = feature.geometry
    line = [
        at[:2] for at in ([geometry.coordinates] if isinstance(geometry, GeoPoint) else geometry.coordinates)
    ]
    location = along([line], "both" if about.direction in ("unknown", "undefined") else "forward", heading)
    within = drafts.seconds_of(about.start_date, about.end_date)
    roads = ", ".join(about.road_names) or about.road_name
    description = ": ".join(filter(None, (roads, about.description)))
    effects = {}
    if kept_out := _kept_out(about):
        effects[f"{feature.id}#limits"] = drafts.CLOSED._replace(vehicles=tuple(kept_out))
    try:
        effects = {feature.id: _effect(about)} | effects
    except Ignored:
        if not kept_out:
            raise
    return [reading.event(name, each, location, within, None, description) for name, each in effects.items()]


def _kept_out(about: _Properties) -> list[VehicleFilter]:
    rules = [_Restriction(type=rule) if isinstance(rule, str) else rule for rule in about.restrictions or ()]
    limits = (
        (_LIMITS[rule.type], rule.value * _UNITS[rule.unit])
        for rule in rules
        if rule.type in _LIMITS and rule.value and rule.unit in _UNITS
    )
    trucks = [VehicleFilter(kinds=("truck",))] * any(rule.type == "no-trucks" for rule in rules)
    return drafts.closed_over(limits) + trucks


def _effect(about: _Properties) -> Effect:
    if about.event_type == "restriction":
        raise Ignored("it gives no size or weight that can be read")
    if about.vehicle_impact == "all-lanes-closed":
        return drafts.CLOSED
    if "local-access-only" in (
        rule if isinstance(rule, str) else rule.type for rule in about.restrictions or ()
    ):
        return drafts.LOCAL_ACCESS_ONLY
    factor = next(
        (factor for name, factor in _FACTORS.items() if about.vehicle_impact.startswith(name)), None
    )
    return drafts.slowdown(factor, about.reduced_speed_limit_kph)
