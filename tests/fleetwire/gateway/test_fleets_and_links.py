"""The routes that keep fleets and make drivers' links."""

from urllib.parse import parse_qs, urlsplit

FILE = {"name": "fleet.csv", "content_base64": "aWQKdmFu", "columns": {"Plate": "id"}}


def test_a_fleet_is_kept_replaced_and_forgotten(gateway):
    for depot in ({"lat": 1.0, "lon": 2.0}, {"lat": 3.0, "lon": 4.0, "label": "Yard"}):
        gateway.post("/v1/fleets", json={"name": "a/b", "vehicles": FILE, "depot": depot}).raise_for_status()
    kept = gateway.get("/v1/fleets/a%2Fb").json()
    assert (kept["schema_version"], kept["vehicles"], kept["depot"]) == (1, FILE, depot)
    assert gateway.get("/v1/fleets").json()["fleets"].count("a/b") == 1
    gateway.delete("/v1/fleets/a/b").raise_for_status()
    assert gateway.get("/v1/fleets/a/b").status_code == 404


def test_a_drivers_link_opens_its_own_vehicle_and_the_map_and_nothing_of_the_desk(gateway, bearer, token):
    wanted = {"vehicle_ids": ["van 1"]}
    (link,) = bearer(token("operator")).post("/v1/driver-links", json=wanted).json()["links"]
    driver = bearer(parse_qs(urlsplit(link["url"]).fragment)["token"][0])
    assert driver.post("/v1/telemetry", json=driver.fix("van 1")).status_code == 202
    assert driver.post("/v1/telemetry", json=driver.fix("van 2")).status_code == 403
    assert driver.post("/v1/driver-links", json=wanted).status_code == 403
    paths = ("map", "tiles/names/14/0/0", "tiles/traffic/14/0/0", "overview", "search?q=a", "track/x/map")
    assert [driver.get(f"/console/api/{path}").status_code for path in paths] == [
        200,
        200,
        403,
        403,
        403,
        404,
    ]
    assert (
        gateway.post("/v1/driver-links", json=wanted).json()["links"][0]["url"].endswith("#vehicle=van%201")
    )
