"""A dispatcher, a driver and a customer go through one day, with markup in every text and no signal."""

import re
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

from playwright.sync_api import expect

from tests.fleetwire.gateway.pages.steps import downloaded, find, open_row, press

PLAN, VAN, SPARE = "<u>Tuesday</u> #1", "<b>Carrinha</b> ç/1", "spare"
FIRST, SECOND, LOST, HEAVY, LATER = "<u>first</u>", "second", "lost", "heavy", "<b>later</b>"
NOTE = "<img src=x onerror=window.hacked=1> ring twice"


def upload(page, label, rows):
    text = "\n".join(",".join(map(str, row)) for row in rows)
    file = {"name": f"<b>{label}.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label(label).set_input_files(file)


def test_one_day(browsing, gateway, town):
    desk = browsing.desk(town["D"])
    plan_the_day(desk, browsing, town)
    link = dispatch(desk, browsing)
    customer = open_tracking(desk, browsing)
    place = dict(zip(("latitude", "longitude"), town["A"], strict=True))
    driver = browsing.open(link, phone=True, locale="pt-PT", geolocation=place, permissions=["geolocation"])
    meet_a_blocked_road(driver, desk, browsing, gateway, town)
    deliver_without_signal(driver, customer, desk, browsing)
    change_the_plan(desk, browsing, town)
    end_the_day(desk, driver, browsing)


def plan_the_day(desk, browsing, town):
    card = desk.locator("#card")
    press(desk, "Plan a day")
    orders = [
        (
            "Order No",
            "Recipient",
            "Address",
            "Latitude",
            "Longitude",
            "Weight (kg)",
            "<u>Crane</u> kg",
            "Notes",
        ),
        (FIRST, "<b>Customer</b> 1", "East Street", *town["D"], 10, 0, NOTE),
        (SECOND, "Customer 2", "Long Way", *town["F"], 10, 0, ""),
        (LOST, "Customer 3", "<u>Nowhere</u> Lane 9", "", "", 10, 0, ""),
        (HEAVY, "Customer 4", "West Street", *town["B"], 5_000, 0, ""),
    ]
    upload(desk, "Orders file", orders)
    card.get_by_label("Meaning of <u>Crane</u> kg").select_option("ignore")
    upload(desk, "Fleet file", [("id", "capacity_kg", "fixed_cost"), (VAN, 100, 0), (SPARE, 100, 9_000)])
    card.get_by_label("Depot").fill("{}, {}".format(*town["A"]))
    press(card, "Find")
    press(card, "Keep this fleet for next time")
    desk.get_by_label("Name of the fleet").fill("<u>Usual</u>/1")
    press(desk, "Keep it")
    expect(desk.locator("#toast")).to_contain_text("Kept")

    desk.reload()  # which is as good as the next morning
    upload(desk, "Orders file", orders)
    card.get_by_label("A fleet that was kept").select_option("<u>Usual</u>/1")
    expect(card.get_by_label("Meaning of <u>Crane</u> kg")).to_have_value("ignore")
    card.get_by_role("button", name="<u>Nowhere</u> Lane 9").click()
    desk.evaluate("([lat, lon]) => { location.hash = `#16/${lat}/${lon}` }", town["E"])
    desk.locator("#map canvas").press("Enter")
    expect(card).to_contain_text("Every order is on the map")
    card.get_by_label("Search for").select_option("3")
    browsing.check(desk)
    press(card, "Plan 4 orders")
    expect(card).to_contain_text(re.compile("3 of 4 served.*Left out.*heavy.*impossible"))
    expect(desk.locator("#timeline .mark.delivery")).to_have_text(["1", "2", "3"])


def dispatch(desk, browsing):
    """Gives the driver's link."""
    press(desk, "Dispatch")
    desk.get_by_label("Name of the plan").fill(PLAN)
    desk.get_by_label("Ask me before re-planning").check()
    press(desk.get_by_role("dialog"), "Dispatch")
    expect(desk.locator("#card")).to_contain_text(re.compile("under way.*0 of 4.*Left out.*heavy"))
    browsing.check(desk)
    assert downloaded(desk, "Sheets (PDF)").startswith(b"%PDF")
    press(desk, "Drivers' links")
    link = desk.get_by_role("link", name=VAN).get_attribute("href")
    printed = downloaded(desk, "Download to print").decode()
    assert link in printed and "data:image/png" in printed and "<b>" not in re.sub('"[^"]*"', "", printed)
    return link


def open_tracking(desk, browsing):
    find(desk, "CUSTOMER</B> 1", FIRST)
    expect(desk.locator("#card")).to_contain_text(NOTE)
    customer = browsing.open(
        desk.get_by_role("link", name="Open their page").get_attribute("href"), phone=True
    )
    page = customer.locator("main")
    expect(page).to_contain_text(re.compile(rf"Order {FIRST}.*Expected.*\d\d:\d\d"))
    expect(page).not_to_contain_text(re.compile(f"{SECOND}|{LOST}|Carrinha"))
    browsing.check(customer)
    return customer


def meet_a_blocked_road(driver, desk, browsing, gateway, town):
    expect(driver.get_by_role("heading", level=1)).to_have_text(VAN)
    expect(driver.locator(".turn")).to_contain_text(re.compile("Vire à direita|Continue por|Chegada"))
    expect(driver.get_by_role("link", name="Navegar")).to_have_attribute("href", re.compile(r"^geo:4[01]\."))
    press(driver, "Partilhar a minha posição")
    gateway.until(f"/v1/vehicles/{quote(VAN, safe='')}", lambda vehicle: "position" in vehicle)
    browsing.check(driver)

    press(driver, "Via cortada")
    press(driver, "Trânsito parado")
    open_row(desk, "Incidents", f"{VAN} reports a jam")
    press(desk, "Confirm report")
    expect(desk.locator("#card .badge")).to_contain_text("slowdown")
    press(desk, "Clear")
    with gateway.closed("BC"):
        expect(driver.locator("#guide")).to_contain_text("Nova rota: há uma via cortada")


def deliver_without_signal(driver, customer, desk, browsing):
    driver.wait_for_function("() => caches.match('/console/drive/views.js').then(Boolean)")
    driver.context.set_offline(True)
    driver.locator("#stops").get_by_role("button", name="<b>Customer</b> 1").click()
    expect(driver.locator("#stop")).to_contain_text(NOTE)
    press(driver, "Entregue")
    driver.locator("#stops").get_by_role("button", name="Customer 2").click()
    press(driver, "Não entregue")
    driver.get_by_label("Nota").fill(NOTE)
    browsing.check(driver)
    press(driver, "Ninguém em casa")
    driver.reload()
    expect(driver.locator("#connection")).to_have_text("2 por enviarSem rede")
    expect(driver.locator("#stops")).to_contain_text("2 de 3 feitas")
    expect(customer.get_by_role("heading", level=2)).not_to_have_text("Delivered")

    driver.context.set_offline(False)
    expect(driver.locator("#connection")).to_have_text("Ligado")
    expect(customer.get_by_role("heading", level=2)).to_have_text("Delivered")
    customer.get_by_label("Language").select_option("pt")
    expect(customer.get_by_role("heading", level=2)).to_have_text("Entregue")
    customer.route("**/v1/tracking/*", lambda route: route.abort())
    expect(customer.locator("main")).to_contain_text(re.compile("Entregue.*Sem ligação", re.S))
    customer.close()
    open_row(desk, "Plans", "1 done · 2 open · 1 failed")
    expect(desk.locator("#timeline .mark.delivered")).to_have_count(1)


def change_the_plan(desk, browsing, town):
    card = desk.locator("#card")
    press(card, "Add an order")
    card.get_by_label("Order number").fill(LATER)
    card.get_by_label("Where").fill("{}, {}".format(*town["C"]))
    press(card, "Find")
    card.get_by_label("Until").fill(f"{datetime.now(UTC) + timedelta(hours=9):%Y-%m-%dT%H:%M}")
    press(card, "Add the order")
    expect(card.get_by_role("heading", level=2)).to_have_text(LATER)
    open_row(desk, "Plans", "proposal")
    expect(card).to_contain_text(re.compile(f"Would have no van.*heavy.*Would move.*{LATER}: no van → "))
    press(card, "Accept proposal")
    expect(card).not_to_contain_text("Would move")

    find(desk, "later", LATER)
    expect(card.get_by_role("button", name="Pin to its van")).to_be_visible()
    card.get_by_label("Move to").select_option(index=1)
    card.get_by_role("button", name=re.compile("Move it|Fetch others")).wait_for()
    if card.get_by_text("Its goods have left").count():  # that depends on where the solver put it
        press(card, "Fetch others from the depot")
    expect(card).to_contain_text(re.compile(rf"{LATER}: .+ → .+Cost: [+−].*of driving"))
    browsing.check(desk)
    target = card.get_by_label("Move to").input_value()
    press(card, "Move it")
    expect(card.get_by_role("button", name=target)).to_be_visible()
    press(card, "Cancel order")
    press(desk, "Cancel the order")
    expect(card.locator(".badge").first).to_have_text("cancelled")


def end_the_day(desk, driver, browsing):
    card = desk.locator("#card")
    desk.set_viewport_size(driver.viewport_size)
    find(desk, "carrinha", VAN)
    press(card, "Take out")
    press(desk, "Take it out")
    expect(card.locator(".badge").first).to_have_text("taken out")
    expect(driver.locator("#stop")).to_contain_text("Não tem paragens")
    press(desk.locator("#timeline"), PLAN)
    press(card, "End the plan")
    press(desk.get_by_role("dialog"), "End the plan")
    press(card, "Report")
    expect(card).to_contain_text(re.compile(r"Delivered1 of \d.*Failed: Nobody home1"))
    browsing.check(desk)
    assert downloaded(card, "Download (Excel)").startswith(b"PK")
