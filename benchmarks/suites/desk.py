"""The dispatcher's desk with 5,000 moving vehicles and a dispatched plan of 2,000 orders, in Chromium.

The whole stack runs on Porto, and each vehicle sends a fix every five seconds. The plan is open, with the
city in view. The page's load is the CPU time of its main thread, which is what makes a page slow to answer.
An action is timed from the click or key until the page shows its result; the figure is the median of five.
There is no graphics card, so the map is painted in software, on the same cores as the stack.
"""

import asyncio
import datetime as dt
import shutil
import statistics
import time
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path

import httpx
import psutil
from playwright.async_api import Page, async_playwright

from benchmarks.live.fixes import SECONDS, each_second
from benchmarks.live.rig import PATIENCE_S, Rig, open_rig
from benchmarks.report import Row
from fleetwire.reproduce.urban_vrp import delivery_day

FIX_EVERY_S, REPEATS = 5, 5
SOFTWARE_GL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-gpu-compositing"]


def run(data: Path, quick: bool) -> Iterator[Row]:
    sizes = (100, 60, 3) if quick else (5_000, 2_000, 30)
    yield from asyncio.run(_measure(data / "osm" / "porto.osm.pbf", *sizes))


async def _measure(source: Path, vehicles: int, orders: int, seconds: int) -> list[Row]:
    async with open_rig(source) as rig, async_playwright() as playwright:
        await asyncio.to_thread(rig.stack.roles.start, "gateway", "workers")
        await rig.start_trips(vehicles, seed=1, within_m=5_000)
        url = rig.stack.roles.urls["gateway"]
        await _dispatch(rig, url, orders, seconds)
        driving = asyncio.create_task(_drive(rig))
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"), args=SOFTWARE_GL)
        page = await browser.new_page(viewport={"width": 1440, "height": 860}, reduced_motion="reduce")
        page.set_default_timeout(1000 * PATIENCE_S)
        await page.goto(f"{url}/console/")
        rows = [*await _time_actions(page, orders), *await _watch(rig, page, seconds)]
        driving.cancel()
        await browser.close()
    return [
        Row(f"{vehicles:,} vehicles, {orders:,} orders: {work}", value, unit, at_most=most)
        for work, value, unit, most in rows
    ]


async def _dispatch(rig: Rig, url: str, orders: int, seconds: int) -> None:
    tomorrow = dt.datetime.now(dt.UTC).date() + dt.timedelta(days=1)
    day = delivery_day(rig.network, orders, 0, 2).model_copy(update={"date": tomorrow})
    problem = day.model_dump(mode="json", exclude_defaults=True)
    for number, order in enumerate(problem["orders"]):
        order |= {
            "id": f"order-{number}",
            "details": {"recipient": f"Customer {number}", "note": "Ring twice"},
        }
    async with httpx.AsyncClient(base_url=f"{url}/v1", timeout=PATIENCE_S, trust_env=False) as client:
        job = {"job_id": "day", "kind": "vrp", "problem": problem, "time_limit_s": seconds}
        (await client.post("/jobs", json=job)).raise_for_status()
        plan = (await client.get("/jobs/day/result", params={"wait_s": 300})).json()["result"]
        routes = [route | {"polyline6": None} for route in plan["routes"]]
        command = {"plan_id": "day", "kind": "dispatch", "problem": problem, "routes": routes}
        (await client.post("/plans", params={"wait_s": 60}, json=command)).raise_for_status()


async def _drive(rig: Rig) -> None:
    """Until cancelled. When a vehicle's recorded drive is used up, it starts again."""
    drives = dict(rig.drives)
    while True:
        start = time.time()
        for turn, fixes in enumerate(each_second(drives, start, range(0, SECONDS, FIX_EVERY_S), seed=1)):
            await asyncio.sleep(start + turn * FIX_EVERY_S - time.time())
            await rig.bus.publish(fixes)


async def _time_actions(page: Page, orders: int) -> list[tuple[str, float, str, float]]:
    async def open_plan(_: int) -> None:
        await page.locator(".row").dispatch_event("click")
        await page.locator("#timeline .mark").first.wait_for(state="attached")

    async def close_plan() -> None:
        await page.get_by_label("Close the timeline").dispatch_event("click")

    async def find_order(turn: int) -> None:
        await page.locator("#search-text").fill(f"order-{orders - 1 - turn}")
        await page.keyboard.press("Enter")
        await page.locator("#card h2", has_text=f"order-{orders - 1 - turn}").wait_for(state="attached")

    async def scroll(turn: int) -> None:
        await page.evaluate(
            """(share) => new Promise((drawn) => {
                lanes.scrollTop = share * lanes.scrollHeight;
                requestAnimationFrame(drawn);
            })""",
            (turn + 1) / REPEATS,
        )

    await page.locator(".row").wait_for()
    opening = []
    for turn in range(REPEATS):
        opening.append(await _ms(open_plan, turn))
        if turn < REPEATS - 1:
            await close_plan()
    medians = [
        statistics.median([await _ms(action, turn) for turn in range(REPEATS)])
        for action in (find_order, scroll)
    ]
    return [
        ("open the plan", statistics.median(opening), "ms", 2_000),
        ("find an order and open it", medians[0], "ms", 1_000),
        ("scroll the timeline to other vehicles", medians[1], "ms", 300),
    ]


async def _ms(action: Callable[[int], Awaitable[None]], turn: int) -> float:
    await asyncio.sleep(1)  # as between two things that a person does
    began = time.perf_counter()
    await action(turn)
    return 1000 * (time.perf_counter() - began)


async def _watch(rig: Rig, page: Page, seconds: int) -> list[tuple[str, float, str, float]]:
    """What it costs to leave the desk open."""
    await page.locator("#timeline .title").dispatch_event("click")
    await asyncio.sleep(2)
    session = await page.context.new_cdp_session(page)
    await session.send("Performance.enable")
    gateway = psutil.Process(rig.stack.roles.supervisor.children["gateway"].process.pid)

    async def read() -> dict[str, float]:
        metrics = (await session.send("Performance.getMetrics"))["metrics"]
        return {each["name"]: each["value"] for each in metrics} | {"gateway": sum(gateway.cpu_times()[:2])}

    before = await read()
    await asyncio.sleep(seconds)
    after = await read()
    share = {name: 100 * (after[name] - before[name]) / seconds for name in ("ThreadTime", "gateway")}
    return [
        ("the page's main thread is busy", share["ThreadTime"], "%", 25),
        ("the gateway's CPU for one desk", share["gateway"], "% of a core", 25),
        ("the page's JavaScript memory", after["JSHeapUsedSize"] / 1e6, "MB", 200),
    ]
