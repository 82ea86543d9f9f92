"""A damaged request is answered or refused with a cause, and never fails the gateway."""

import json
import re
from contextlib import suppress
from urllib.parse import quote_from_bytes

import pytest

from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.bodies import decode_batch
from schemas.errors import InputError
from schemas.messages.road_events import RoadEvent
from schemas.messages.telemetry import Telemetry
from schemas.messages.trips import Trip
from tests.fixtures.damage import damaged

TIME, LATER, POINT = "2026-01-01T08:00:00Z", "2026-01-01T09:00:00Z", {"lat": 1, "lon": 2}
AREA = {"type": "MultiPolygon", "coordinates": [[[[0, 0], [0, 1], [1, 1], [0, 0]]]]}
MESSAGES = {
    Telemetry: POINT | {"vehicle_id": "v", "time": TIME, "speed_mps": 1, "heading_deg": 2},
    Trip: {
        "vehicle_id": "v",
        "trip_id": "t",
        "origin": POINT,
        "stops": [POINT | {"due": TIME, "service_s": 1}],
        "vehicle_class": {"kind": "truck", "height_m": 4},
    },
    RoadEvent: {
        "event_id": "e",
        "time": TIME,
        "kind": "slowdown",
        "factor": 2,
        "periods": [{"starts_at": TIME, "ends_at": LATER}],
        "location": {"geometry": AREA},
    },
}


@pytest.mark.parametrize("model", MESSAGES)
def test_a_message_that_the_gateway_takes_is_one_that_the_agents_can_read(model):
    taken = []
    for body in damaged(json.dumps(MESSAGES[model]).encode(), seed=1):
        with suppress(InputError, Refusal):
            taken += decode_batch(model, body)
    assert taken and [model.decode(message.encode()) for message in taken] == taken


@pytest.mark.parametrize(
    ("service", "options"),
    [
        ("route", "steps=true&annotations=true&geometries=geojson&continue_straight=true&waypoints=0;1"),
        ("table", "sources=0&destinations=0;1&annotations=distance&fallback_speed=5&scale_factor=2"),
    ],
)
def test_osrm_requests(gateway, town, service, options):
    places = ";".join(f"{lon},{lat}" for lat, lon in (town["A"], town["D"]))
    request = f"={places}&{options}&bearings=90,20;90&radiuses=50;50&depart_at={TIME}".encode()
    statuses = set()
    for variant in damaged(request, seed=1):
        path, _, query = quote_from_bytes(re.sub(b"^=", b"", variant), safe=",;=&").partition("&")
        statuses.add(gateway.get(f"/{service}/v1/driving/{path}?{query}").status_code)
    assert statuses == {200, 400}
