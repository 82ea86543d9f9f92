"""The console in a real browser."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

VEHICLE = "<b onmouseover=alert(1)>van</b>"
SOFTWARE_GL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]


@pytest.fixture
def page(require):
    chromium = require("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=60_000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=SOFTWARE_GL) as browser,
    ):
        page = browser.new_page(viewport={"width": 1000, "height": 600}, reduced_motion="reduce")
        page.set_default_timeout(60_000)
        yield page


def test_an_operator_closes_a_road_sees_the_reroute_and_reopens_it(page, gateway, system, town, token):
    url, street = system.urls["gateway-tokens"], town.network.names[town.network.edges.name[town.edge("BC")]]
    errors, requested = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requested.append(request.url))
    first = gateway.start_trip(VEHICLE, id="<i>parcel</i>", due="2020-01-01T00:00:00Z")
    gateway.post("/v1/telemetry", json=gateway.fix(VEHICLE))
    nowhere = {
        "event_id": "lost",
        "time": gateway.now(),
        "kind": "closure",
        "location": {"way_id": "<u>x</u>"},
    }
    gateway.post("/v1/road-events", json=nowhere)

    (lat, west), (_, east) = town["B"], town["C"]
    page.goto(f"{url}/console/#14/{lat}/{(west + east) / 2}")  # the middle of the map is on the road B-C
    page.get_by_label("Token").fill(token("operator"))
    page.get_by_role("button", name="Open the console").click()
    expect(page.locator("#connection")).to_have_text("live")

    card = page.locator("#card")
    page.locator("#map").click()
    expect(card.get_by_role("heading")).to_have_text(street)
    card.get_by_role("button", name="Close road").click()
    expect(card.get_by_role("button", name="Reopen road")).to_be_visible()

    page.locator(".row", has_text=VEHICLE).filter(has_text="closure").click()
    expect(card).to_contain_text(street)
    expect(card).to_contain_text("Old route")
    route = gateway.get(f"/v1/vehicles/{VEHICLE}/route").json()
    assert (town.letters(first["nodes"]), town.letters(route["nodes"])) == ("ABCD", "ABEFCD")

    for tab, text in (("Late stops", "<i>parcel</i>"), ("Dead letters", "<u>x</u>"), ("Incidents", street)):
        page.get_by_role("tab", name=tab).click()
        page.locator(".row", has_text=text).click()
        expect(card).to_contain_text(text)
    expect(page.locator("#figures")).to_contain_text(re.compile(r"Event to reroute\d.*Consumer lag\d"))
    assert page.locator("main img, aside img, b, i, u").count() == 0 and not page.evaluate(
        "() => window.hacked"
    )

    card.get_by_role("button", name="Reopen road").click()
    expect(card).to_be_hidden()
    gateway.until(f"/v1/vehicles/{VEHICLE}/route", lambda route: town.letters(route["nodes"]) == "ABCD")
    assert not errors
    assert any("/tiles/roads/" in each for each in requested)
    assert all(
        each.removeprefix("blob:").startswith(url) for each in requested if not each.startswith("data:")
    )
