import json

import pytest

from schemas.errors import InputError
from schemas.limits import MAX_MESSAGE_BYTES, MAX_TRIP_STOPS
from schemas.messages.road_events import RoadEvent
from schemas.messages.trips import Trip

POINT = {"lat": 1, "lon": 2}
TRIP = {"vehicle_id": 7, "trip_id": "t", "origin": POINT, "stops": [POINT]}
EVENT = {"event_id": "e", "time": "2026-01-01T00:00:00Z", "kind": "closure", "location": {"way_id": 1}}


def test_unknown_fields_are_ignored_and_the_version_is_optional():
    trip = Trip.decode(json.dumps(TRIP | {"colour": "red", "vehicle_class": "truck"}).encode())
    assert (trip.vehicle_id, trip.schema_version, trip.vehicle_class.height_m) == ("7", 1, 4)
    assert Trip.decode(trip.encode()) == trip


@pytest.mark.parametrize(
    ("model", "message", "cause"),
    [
        (Trip, TRIP | {"stops": []}, "at least one stop"),
        (Trip, TRIP | {"stops": [POINT] * (MAX_TRIP_STOPS + 1)}, "stops: List should have at most"),
        (Trip, TRIP | {"stops": [POINT, {"lat": float("inf"), "lon": 0}]}, r"stops\[1\].lat: .* finite"),
        (Trip, TRIP | {"depart_at": "2026-01-01T08:00:00"}, "depart_at: .* timezone"),
        (Trip, TRIP | {"note": "x" * MAX_MESSAGE_BYTES}, "the limit is"),
        (RoadEvent, EVENT | {"location": {"way_id": 1, "nodes": [1, 2]}}, "exactly one"),
        (RoadEvent, EVENT | {"kind": "cost", "cost": -1}, "cost: .* greater than or equal to 0"),
        (RoadEvent, EVENT | {"starts_at": EVENT["time"], "ends_at": EVENT["time"]}, "after starts_at"),
        (
            RoadEvent,
            EVENT | {"location": {"geometry": {"type": "Point", "coordinates": [8, 120]}}},
            "longitude",
        ),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(model, message, cause):
    with pytest.raises(InputError, match=cause):
        model.decode(json.dumps(message).encode())


def test_a_long_list_of_bad_items_gives_one_error():
    geometry = {"type": "MultiLineString", "coordinates": [0] * 100_000}
    with pytest.raises(InputError, match=r"coordinates\[0\]: [^;]*$"):
        RoadEvent.decode(json.dumps(EVENT | {"location": {"geometry": geometry}}).encode())
