"""The dispatcher's desk in a real browser: roads, vehicles, lists, the keyboard, and a gateway that fails."""

import re
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

from playwright.sync_api import expect

from tests.fleetwire.gateway.pages.steps import open_row, press

VEHICLE = "<b onmouseover=alert(1)>Van</b>"


def between(town, letters):
    return [sum(each) / 2 for each in zip(*(town[letter] for letter in letters), strict=True)]


def events(gateway):
    return gateway.get("/v1/road-events").json()["events"]


def test_a_road_is_closed_once_by_keyboard_with_its_effect_shown_first(browsing, gateway, town, token):
    street = town.network.names[town.network.edges.name[town.edge("BC")]]
    first = gateway.start_trip(VEHICLE, id="<u>parcel</u>", due="2020-01-01T00:00:00Z")
    gateway.post("/v1/telemetry", json=gateway.fix(VEHICLE))
    page = browsing.open("{}/console/#15/{}/{}".format(browsing.url, *between(town, "BC")))
    page.get_by_label("Token").fill(token("operator"))
    press(page, "Open the console")
    expect(page.locator("#connection")).to_have_text("live")
    card = page.locator("#card")

    page.locator("#map canvas").press("Enter")
    expect(card.get_by_role("heading")).to_have_text(street)
    expect(card).to_contain_text(VEHICLE)
    card.get_by_label("Direction").select_option(label="Eastbound only")
    card.get_by_label("Note").press_sequentially("<u>Gas</u> leak", delay=150)  # through several updates
    expect(card.get_by_label("Note")).to_be_focused()
    browsing.check(page)
    assert events(gateway) == []

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page.route("**/v1/road-events", lose_the_answer, times=1)
    press(page, "Close road")
    expect(page.locator("#toast")).to_contain_text("does not answer")
    press(page, "Close road")
    expect(card).to_contain_text(re.compile("one-way closure.*<u>Gas</u> leak.*Eastbound only"))
    (event,) = events(gateway)

    open_row(page, "Reroutes", VEHICLE)
    expect(card).to_contain_text(street)
    expect(card).to_contain_text("Old route")
    route = gateway.get(f"/v1/vehicles/{quote(VEHICLE, safe='')}/route").json()
    assert (town.letters(first["nodes"]), town.letters(route["nodes"])) == ("ABCD", "ABEFCD")
    expect(page.locator("#figures")).to_contain_text(re.compile(r"Event to reroute\d.*Consumer lag\d"))

    open_row(page, "Late stops", "<u>parcel</u>")
    expect(card).to_contain_text(re.compile(r"by Wed,? 1 Jan 00:00.*Late[\d,]+ d"))  # it is 09:00 in Tokyo
    open_row(page, "Incidents", street)
    expect(card).to_contain_text(event["event_id"])
    page.reload()
    press(page, "Reopen road")
    expect(card).to_be_hidden()
    assert events(gateway) == []
    gateway.cancel_trip(first)


def test_a_cut_off_stop_is_listed_and_a_long_closure_reopens_only_after_a_warning(browsing, gateway, town):
    stops = [town.point("F") | {"id": "first"}, town.point("D") | {"id": "far end"}]
    trip = {"vehicle_id": "lorry", "trip_id": gateway.now(), "origin": town.point("A"), "stops": stops}
    gateway.post("/v1/trips", json=trip).raise_for_status()
    gateway.until("/v1/vehicles/lorry/route")
    with gateway.closed("BCD") as event_id:
        page = browsing.desk(phone=True)
        card = page.locator("#card")
        page.get_by_role("tab", name="Late stops").click()
        expect(page.locator(".row", has_text="far end")).to_contain_text("cut off")

        page.get_by_label("Search").fill("LORR")
        page.get_by_role("option", name="lorry").click()
        expect(card).to_contain_text("cannot be reached")
        expect(card.locator(".stops li")).to_have_text([re.compile(r"1first\d\d:\d\d"), "2far endcut off"])
        search, road_map, sheet = (page.locator(part).bounding_box() for part in ("#search", "#map", "#card"))
        assert search["y"] < road_map["y"] < road_map["y"] + 250 < sheet["y"]
        browsing.check(page)

        card.get_by_role("button", name="first").click()  # which puts the stop in the middle of the map
        expect(card.get_by_role("heading")).to_have_text("first")
        press(page, "Show the vehicle")
        card.get_by_role("button", name="far end").click()
        expect(card.get_by_role("heading")).to_have_text("far end")
        page.wait_for_url(re.compile(r"#16/"))
        page.locator("#map").click()
        expect(card.get_by_role("heading")).to_have_text("far end")

        page.get_by_label("Search").fill("east str")
        page.get_by_role("option", name="East Street").click()
        press(page, "Reopen road")
        expect(page.get_by_role("dialog")).to_contain_text("400 m is part of a closure of 1.0 km")
        press(page, "Back")
        assert [event["event_id"] for event in events(gateway)] == [event_id]
        press(page, "Reopen road")
        press(page, "Reopen all of it")
        expect(card.locator(".badge")).to_have_text("open")
    gateway.cancel_trip(trip)


def test_an_area_and_a_street_are_scheduled_and_slowdowns_show_their_factor(browsing, gateway, town):
    slow = {"event_id": "slow", "time": gateway.now(), "kind": "slowdown", "factor": 3.5}
    gateway.post("/v1/road-events", json=slow | {"location": {"nodes": town.ids("AB"), "direction": "both"}})
    tomorrow = datetime.now(UTC).date() + timedelta(days=1)
    page = browsing.desk(between(town, "EF"))
    card, road_map = page.locator("#card"), page.locator("#map")
    road_map.click()
    card.get_by_label("Close").select_option(label="An area")
    middle = {axis: road_map.bounding_box()[side] / 2 for axis, side in (("x", "width"), ("y", "height"))}
    for x, y in ((-80, -20), (-80, 20), (-20, 0)):
        road_map.click(position={"x": middle["x"] + x, "y": middle["y"] + y})
    expect(card).to_contain_text("Closes 1.2 km")
    card.get_by_label("Close").select_option(label="The whole street")
    card.get_by_label("From").fill(f"{tomorrow}T08:00")
    card.get_by_label("Until").fill(f"{tomorrow}T09:30")
    press(page, "Close road")
    expect(card).to_contain_text(re.compile(rf"closure, scheduled.*1\.2 km.* {tomorrow.day} \w+ 08:00–09:30"))
    (closure,) = (event for event in events(gateway) if event["kind"] == "closure")
    assert closure["starts_at"] == f"{tomorrow}T08:00:00Z"
    press(page, "Call it off")
    open_row(page, "Incidents", "takes 3.5 × as long")
    press(page, "Clear")
    gateway.until("/v1/road-events", lambda listed: listed["events"] == [])


def test_the_desk_starts_and_carries_on_through_failing_requests(browsing, gateway, town, token):
    route = gateway.start_trip("steady")
    letter = {"event_id": "<u>lost</u>", "time": gateway.now(), "kind": "closure", "description": "x" * 900}
    gateway.post("/v1/road-events", json=letter | {"location": {"way_id": "<u>x</u>"}})
    page = browsing.blank()
    for first_try in ("network", "fleet", "overview", "incidents"):
        page.route(f"**/api/{first_try}", lambda route: route.fulfill(status=502, body="<h1>Proxy"), times=1)
    page.goto(f"{browsing.url}/console/?show=vehicle&id=steady#token={token('operator')}")
    card, connection = page.locator("#card"), page.locator("#connection")
    expect(card.locator(".stops li")).to_have_count(1)
    assert "token" not in page.url

    page.route("**/v1/vehicles/steady", lambda route: route.abort())
    expect(card).to_contain_text("Trying again")
    expect(card.locator(".stops li")).to_have_count(1)
    page.unroute("**/v1/vehicles/steady")
    expect(card).not_to_contain_text("Trying again")

    hanging = []
    page.route("**/api/overview", lambda route: hanging.append(route), times=1)
    expect(connection).to_have_text("no data")
    hanging[0].abort()
    expect(connection).to_have_text("live")

    open_row(page, "Dead letters", "<u>x</u>")  # the pointer now rests on a row
    expect(card).to_contain_text(re.compile("Key<u>lost</u>.*x….*This is its start"))
    page.get_by_role("tab", name="Dead letters").press("ArrowUp")
    expect(page.locator("#rows")).not_to_contain_text("<u>x</u>")
    page.keyboard.press("Escape")
    page.locator("body").press("/")
    expect(page.get_by_label("Search")).to_be_focused()
    assert page.evaluate("() => document.querySelector('input, button, a, [tabindex]').id") == "search-text"
    gateway.cancel_trip(route)


def test_a_running_job_stays_listed_and_is_cancelled_only_when_confirmed(browsing, gateway):
    page = browsing.desk(list="Jobs")
    orders = [{"x": n * 37 % 101, "y": n * 53 % 103, "quantity": 1} for n in range(200)]
    problem = {"depot": {"x": 0, "y": 0}, "vehicles": [{"count": 30, "capacity": 9}], "orders": orders}
    gateway.post("/v1/jobs", json={"job_id": "long", "kind": "vrp", "problem": problem, "time_limit_s": 300})
    gateway.until("/v1/jobs/long", lambda job: job["status"] == "running")
    for number in range(51):
        gateway.post("/v1/jobs", json={"job_id": f"newer-{number}", "kind": "route", "problem": {}})
    expect(page.locator(".row", has_text="newer-50")).to_be_visible()
    page.locator(".row", has_text="long").click()
    press(page, "Cancel job")
    press(page, "Let it run")
    assert gateway.get("/v1/jobs/long").json()["status"] == "running"
    press(page, "Cancel job")
    press(page, "Cancel the job")
    expect(page.locator("#card .badge").first).to_have_text("cancelled")
