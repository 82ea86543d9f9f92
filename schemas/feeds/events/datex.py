"""DATEX II situation publications, versions 2 and 3, which differ little once namespaces are dropped."""

import re
from datetime import UTC, date, datetime, tzinfo
from typing import Any
from xml.etree.ElementTree import Element

from schemas.errors import InputError
from schemas.feeds.events import drafts
from schemas.feeds.events.drafts import Effect, Reading
from schemas.feeds.events.places import COMPASS_DEG, Positions, along, lat_lon_list, position
from schemas.feeds.events.schedules import (
    ALL_DAY,
    WEEKDAYS,
    Hours,
    Span,
    merged,
    parse_hours,
    recurring,
    without,
)
from schemas.feeds.markup import text_at, texts_at
from schemas.feeds.parsed import Ignored, Parsed
from schemas.messages.road_events import Location, RoadEvent
from schemas.tables.numbers import parse_number
from schemas.tables.times import MONTHS, parse_time
from schemas.vehicles import VehicleFilter

_MEASURES = ("roadOrCarriagewayOrLaneManagementType", "impact/trafficConstrictionType", "abnormalTrafficType")
_CLOSURES = {
    "roadClosed",
    "carriagewayClosures",
    "overnightClosures",
    "closedPermanentlyForTheWinter",
    "roadBlocked",
    "carriagewayBlocked",
}
_FACTORS = {  # by measure, else by the record's type
    **dict.fromkeys(("narrowLanes", "lanesDeviated", "contraflow", "lanesPartiallyObstructed"), drafts.MINOR),
    **dict.fromkeys(("laneClosures", "lanesBlocked", "heavyTraffic"), drafts.LANE_CLOSED),
    **dict.fromkeys(("carriagewayPartiallyObstructed", "roadPartiallyObstructed"), drafts.LANE_CLOSED),
    **dict.fromkeys(("singleAlternateLineTraffic", "intermittentShortTermClosures"), drafts.ALTERNATING),
    **dict.fromkeys(("slowTraffic", "Accident", "AbnormalTraffic"), drafts.ALTERNATING),
    "queuingTraffic": drafts.HEAVY,
    "stationaryTraffic": drafts.STANDSTILL,
    **dict.fromkeys(("MaintenanceWorks", "ConstructionWorks", "WeatherRelatedRoadConditions"), drafts.MINOR),
    **dict.fromkeys(("VehicleObstruction", "GeneralObstruction", "EnvironmentalObstruction"), drafts.MINOR),
    **dict.fromkeys(("AnimalPresenceObstruction", "InfrastructureDamageObstruction"), drafts.MINOR),
}
_OFFSET = re.compile(r"(Z|[+-][01]\d:[0-5]\d)$")
_SIZES = {  # by characteristic: where its value is, and what it measures
    "heightCharacteristic": ("vehicleHeight", "height_m"),
    "widthCharacteristic": ("vehicleWidth", "width_m"),
    "lengthCharacteristic": ("vehicleLength", "length_m"),
    "grossWeightCharacteristic": ("grossVehicleWeight", "weight_t"),
    "heaviestAxleWeightCharacteristic": ("heaviestAxleWeight", "axle_load_t"),
}
_KINDS = {
    **dict.fromkeys(("lorry", "heavyGoodsVehicle", "heavyVehicle", "heavyDutyTransporter"), ("truck",)),
    **dict.fromkeys(("van", "lightCommercialVehicle"), ("van",)),
    **dict.fromkeys(("car", "passengerCar"), ("car",)),
    "carOrLightVehicle": ("car", "van"),
    "motorVehicle": ("car", "van", "truck"),
    "bicycle": ("bike",),
    "anyVehicle": ("car", "van", "truck", "bike"),
}
_DIRECTIONS = (
    "tpegDirection",
    "tpegDirectionRoad",
    "directionOnLinearSection",
    "directionRelativeOnLinearSection",
    "directionAtPoint",
    "alertCDirectionCoded",
    "alertCAffectedDirection",
    "directionRelativeAtPoint",
)


def parse(root: Element, reading: Reading) -> Parsed[RoadEvent]:
    if not any(element.get("type", "").endswith("SituationPublication") for element in root.iter()):
        raise InputError(f"{reading.name}: it is not a DATEX II SituationPublication")
    parsed: Parsed[RoadEvent] = Parsed()
    for situation in root.iter("situation"):
        status = text_at(situation, "headerInformation/informationStatus") or "real"
        for record in situation.iterfind("situationRecord"):
            event_id = record.get("id", "")
            with parsed.record(f"event {event_id}", event_id):
                if status != "real":
                    raise Ignored(f"its status is {status}")
                parsed.messages.append(_event(record, reading))
    return parsed


def _event(record: Element, reading: Reading) -> RoadEvent:
    over = text_at(record, ".//lifeCycleManagement/end"), text_at(record, ".//lifeCycleManagement/cancel")
    status = text_at(record, "validity/validityStatus")
    if "true" in over or status == "suspended":
        raise Ignored("it has ended or is suspended")
    effect, location = _effect(record), _location(record)
    zone = reading.zone_at(location)
    within: tuple[float | None, float | None] = (None, None)
    periods = None
    times = record.find("validity/validityTimeSpecification")
    if times is not None and status != "active":  # `active` holds whatever the times say
        overrunning = text_at(record, "validity/overrunning") == "true"
        within = (
            _time(times, "overallStartTime", zone),
            None if overrunning else _time(times, "overallEndTime", zone),
        )
        periods = _periods(times, zone, within, reading.now)
    comment = text_at(record, "generalPublicComment/comment//value", "generalPublicComment/comment")
    description = ": ".join(filter(None, (text_at(record, *_MEASURES) or _type(record), comment)))
    return reading.event(record.get("id", ""), effect, location, within, periods, description)


def _type(record: Element) -> str:
    return record.get("type", "").rpartition(":")[2]


def _effect(record: Element) -> Effect:
    concerned = [_vehicles(part) for part in record.iterfind("forVehiclesWithCharacteristicsOf")]
    if concerned and not any(concerned) and {} not in concerned:
        raise Ignored("it holds only for some vehicles, and none of those that Fleetwire routes")
    vehicles = () if {} in concerned else tuple(VehicleFilter.parse(one) for one in concerned if one)
    return _measure(record)._replace(vehicles=vehicles)


def _vehicles(characteristics: Element) -> dict[str, Any] | None:
    """The fields of a VehicleFilter; none for all vehicles, and None where no filter can say it."""
    fields: dict[str, Any] = {}
    if types := texts_at(characteristics, "vehicleType"):
        fields["kinds"] = sorted({kind for name in types for kind in _KINDS.get(name, ())})
        if not fields["kinds"]:
            return None
        if "anyVehicle" in types:
            del fields["kinds"]
    for part in characteristics:
        operator = text_at(part, "comparisonOperator")
        if part.tag in _SIZES and operator.startswith("greaterThan"):
            path, size = _SIZES[part.tag]
            fields[f"over_{size}"] = round((_number(part, path) or 0) - 0.001 * ("Equal" in operator), 3)
        elif part.tag == "loadType" and (part.text or "").strip() == "hazardousMaterials":
            fields["hazardous"] = True
        elif part.tag != "vehicleType":
            return None
    return fields


def _measure(record: Element) -> Effect:
    measures = [text_at(record, path) for path in _MEASURES]
    if _CLOSURES.intersection(measures) or _number(record, "impact/numberOfOperationalLanes") == 0:
        through_only = text_at(record, "applicableForTrafficType") == "throughTraffic"
        return drafts.LOCAL_ACCESS_ONLY if through_only else drafts.CLOSED
    if delay_s := _number(record, "impact/delays/delayTimeValue"):
        return drafts.slowdown(None, delay_s=delay_s)
    factor = max(
        (_FACTORS[name] for name in measures if name in _FACTORS), default=_FACTORS.get(_type(record))
    )
    return drafts.slowdown(factor, _number(record, "temporarySpeedLimit"))


def _number(element: Element, *paths: str) -> float | None:
    text = text_at(element, *paths)
    return parse_number(text, "point") if text else None


def _location(record: Element) -> Location:
    """Lines where the record has any, else its points. Both are in driving order."""
    places = record.findall("locationReference") + record.findall("groupOfLocations")
    if not places:
        raise InputError("it has no location")
    place = places[0]
    directions = [text for name in _DIRECTIONS for text in texts_at(place, f".//{name}")]
    directions += texts_at(record, "applicableForTrafficDirection")
    both = any(text in ("both", "bothWays", "allDirections") for text in directions)
    lines = _lines(place) or [
        [_position(point)]
        for point in place.findall(".//pointByCoordinates") or place.findall(".//tpegPointLocation")
    ]
    if not lines:
        raise InputError("it is located only by a table code or a road number, with no coordinates")
    heading = _number(place, ".//pointByCoordinates/bearing")
    if heading is None:
        bound = next((text for text in directions if text.endswith("Bound")), "")
        heading = COMPASS_DEG.get("".join(re.findall("^.|[EW]", bound)).lower())
    return along(lines, "both" if both else "forward", heading)


def _lines(place: Element) -> list[Positions]:
    """From the most exact of the ways in which a line may be given."""
    if strings := place.findall(".//gmlLineString"):
        for string in strings:
            if not re.search("WGS|4326|ETRS89-LatLon|4258", string.get("srsName", "WGS")):
                raise InputError(f"its coordinates are in {string.get('srsName')}, not WGS 84")
        return [
            lat_lon_list(text_at(s, "posList"), 3 if s.get("srsDimension") == "3" else 2) for s in strings
        ]
    for tag, parts in (
        ("linearByCoordinates", ("start", "intermediate", "end")),
        ("tpegLinearLocation", ("from", "to")),
    ):
        if found := place.findall(f".//{tag}"):
            return [[_position(at) for part in parts for at in line.iterfind(part)] for line in found]
    return []


def _position(element: Element) -> list[float]:
    return position(text_at(element, ".//latitude"), text_at(element, ".//longitude"))


def _time(element: Element, path: str, zone: tzinfo) -> float | None:
    text = text_at(element, path)
    return parse_time(text, zone) if text else None


def _periods(
    times: Element, zone: tzinfo, within: tuple[float | None, float | None], now: float
) -> list[Span] | None:
    valid, excepted = times.findall("validPeriod"), times.findall("exceptionPeriod")
    if not valid and not excepted:
        return None
    spans = merged(span for period in valid or [Element("")] for span in _spans(period, zone, within, now))
    return without(spans, merged(span for period in excepted for span in _spans(period, zone, within, now)))


def _spans(
    period: Element, zone: tzinfo, within: tuple[float | None, float | None], now: float
) -> list[Span]:
    start = max(within[0] or 0, _time(period, "startOfPeriod", zone) or 0)
    end = min(filter(None, (within[1], _time(period, "endOfPeriod", zone))), default=None)
    if period.find(".//recurringSpecialDay") is not None or period.find(".//applicableWeek") is not None:
        raise InputError("its schedule names holidays or weeks of the month, which are not read")
    daily = period.findall("recurringTimePeriodOfDay")
    hours = [_hours(part) for part in daily]
    if daily and (offset := _OFFSET.search(text_at(daily[0], "startTimeOfPeriod"))):
        zone = datetime.fromisoformat(f"2000-01-01T00:00{offset[0]}").tzinfo or UTC
    rules = [
        (texts_at(rule, "applicableDay") or WEEKDAYS, texts_at(rule, "applicableMonth") or MONTHS)
        for rule in period.iterfind("recurringDayWeekMonthPeriod")
    ]
    if end and not hours and not rules:
        return [(start, end)]

    def hours_on(day: date) -> list[Hours]:
        weekday, month = WEEKDAYS[day.weekday()], MONTHS[day.month - 1]
        applies = not rules or any(weekday in days and month in months for days, months in rules)
        return (hours or [ALL_DAY]) if applies else []

    return recurring(hours_on, zone, (start, end), now)


def _hours(daily: Element) -> Hours:
    start, end = text_at(daily, "startTimeOfPeriod"), text_at(daily, "endTimeOfPeriod")
    return parse_hours(f"{start[:5]}-{end[:5]}")[0]
