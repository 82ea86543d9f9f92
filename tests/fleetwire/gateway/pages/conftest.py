"""A real browser on the gateway that needs tokens, far from the map's time zone."""

from urllib.parse import urlencode

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

SOFTWARE_GL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-gpu-compositing"]
DESKTOP, PHONE = {"width": 1100, "height": 680}, {"width": 390, "height": 780}
PATIENCE_MS = 90_000


class Browsing:
    """Opens pages, each with storage of its own, and checks what every page must hold to."""

    def __init__(self, browser, url, operator):
        self.url, self._browser, self._operator = url, browser, operator
        self._pages, self._errors, self._requested = [], [], []

    def blank(self, phone=False, **options):
        context = self._browser.new_context(
            viewport=PHONE if phone else DESKTOP,
            is_mobile=phone,
            has_touch=phone,
            reduced_motion="reduce",
            timezone_id="Asia/Tokyo",
            **options,
        )
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("pageerror", lambda error: self._errors.append(error.stack))
        page.on("console", lambda said: "TypeError" in said.text and self._errors.append(said.text))
        page.on("request", lambda request: self._requested.append(request.url))
        self._pages.append(page)
        return page

    def open(self, url, phone=False, **options):
        page = self.blank(phone, **options)
        page.goto(url)
        return page

    def desk(self, centre=None, phone=False, **query):
        """Signed in and live. `centre` is the (lat, lon) in the middle of its map."""
        page = self.blank(phone)
        page.add_init_script(f"sessionStorage.setItem('fleetwire-token', '{self._operator}')")
        page.goto(f"{self.url}/console/?{urlencode(query)}" + ("#15/{}/{}".format(*centre) if centre else ""))
        expect(page.locator("#connection")).to_have_text("live")
        return page

    @staticmethod
    def check(page):
        """No markup from users has come alive, nothing overflows, and axe finds nothing serious."""
        assert page.locator("b, u, script:not([src]), img:not([alt])").count() == 0
        assert page.evaluate("() => !window.hacked && document.documentElement.scrollWidth <= innerWidth")
        found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
        serious = [each for each in found if each["impact"] in ("serious", "critical")]
        assert not [
            (each["id"], node["html"], node["failureSummary"]) for each in serious for node in each["nodes"]
        ]

    def close(self):
        for page in self._pages:
            page.context.close()
        assert not self._errors
        assert [url for url in self._requested if not url.startswith((self.url, "blob:", "data:"))] == []


@pytest.fixture(scope="package")
def browser(require, system):
    chromium = require("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=PATIENCE_MS)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=SOFTWARE_GL) as browser,
    ):
        yield browser


@pytest.fixture
def browsing(browser, system, gateway, token):
    browsing = Browsing(browser, system.urls["gateway-tokens"], token("operator"))
    yield browsing
    for event in gateway.get("/v1/road-events").json()["events"]:
        gateway.delete(f"/v1/road-events/{event['event_id']}")
    gateway.until("/v1/road-events", lambda listed: listed["events"] == [])
    browsing.close()
