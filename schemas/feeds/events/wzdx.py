"""The US Work Zone Data Exchange, versions 3 and 4: GeoJSON whose points come in driving order."""

from typing import Any

from pydantic import Field

from schemas.base import Model, Time
from schemas.feeds.events import drafts
from schemas.feeds.events.drafts import Effect, Reading
from schemas.feeds.events.places import COMPASS_DEG, along
from schemas.feeds.parsed import Ignored, Parsed
from schemas.messages.road_events import LineString, MultiPoint, RoadEvent

_FACTORS = {
    "some-lanes-closed": drafts.LANE_CLOSED,
    "alternating-one-way": drafts.ALTERNATING,
    "flagging": drafts.ALTERNATING,
    "temporary-traffic-signal": drafts.ALTERNATING,
    "all-lanes-open-shift": drafts.MINOR,
    "unknown": drafts.MINOR,
}


class _Restriction(Model):
    type: str


class _Properties(Model):
    """Version 4 keeps the first four in `core_details`."""

    event_type: str = "work-zone"
    direction: str = "unknown"
    road_names: list[str] = []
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
    geometry: LineString | MultiPoint = Field(discriminator="type")


class _Feed(Model):
    features: list[dict[str, Any]]


def parse(document: Any, reading: Reading) -> Parsed[RoadEvent]:
    parsed: Parsed[RoadEvent] = Parsed()
    for number, feature in enumerate(_Feed.parse(document, reading.name).features, 1):
        event_id = str(feature.get("id", ""))
        with parsed.record(f"event {event_id}" if event_id else f"feature {number}", event_id):
            parsed.messages.append(_event(_Feature.parse(feature), reading))
    return parsed


def _event(feature: _Feature, reading: Reading) -> RoadEvent:
    core = feature.properties.get("core_details")
    about = _Properties.parse(feature.properties | (core if isinstance(core, dict) else {}))
    if about.event_type != "work-zone":
        raise Ignored(f"it is a {about.event_type}, not a work zone")
    if about.event_status in ("completed", "cancelled"):
        raise Ignored(f"it is {about.event_status}")
    # A MultiPoint holds the zone's two ends. `direction` is the road's signed one, which says little about
    # its course, so it serves only where there is a single point.
    heading = COMPASS_DEG.get(about.direction[:1]) if about.direction.endswith("bound") else None
    line = [point[:2] for point in feature.geometry.coordinates]
    location = along([line], "both" if about.direction == "unknown" else "forward", heading)
    start, end = (moment.timestamp() if moment else None for moment in (about.start_date, about.end_date))
    description = ": ".join(filter(None, (", ".join(about.road_names), about.description)))
    return reading.event(feature.id, _effect(about), location, (start, end), description=description)


def _effect(about: _Properties) -> Effect:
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
