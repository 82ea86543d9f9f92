"""Any id that is accepted can be read back."""

from urllib.parse import quote

import pytest


@pytest.mark.parametrize("name", ["two\nlines", "ends\n", "tab\tand\rreturn"])
def test_an_id_with_control_characters_is_read_back(gateway, town, name):
    route = gateway.start_trip(name)
    assert route["vehicle_id"] == name
    gateway.cancel_trip(route)

    event = {"event_id": name, "time": gateway.now(), "kind": "cost", "cost": 0}
    gateway.post("/v1/road-events", json=event | {"location": {"nodes": town.ids("BC")}}).raise_for_status()
    gateway.until("/v1/road-events", lambda listed: repr(name) in str(listed))
    gateway.delete(f"/v1/road-events/{quote(name)}").raise_for_status()
    gateway.until("/v1/road-events", lambda listed: repr(name) not in str(listed))
