"""The pages' arithmetic and words, run in the browser against Python's own."""

from datetime import datetime
from zoneinfo import ZoneInfo

import polyline
import pytest

from graphstore.directions.manoeuvres import MODIFIERS, TYPES


@pytest.fixture
def run(browsing):
    """`run(module, "(exports, argument) => ...", argument)`"""

    def evaluate(module, function, argument=None, language="en"):
        if not page.url.endswith(language):
            page.goto(f"{browsing.url}/drive?lang={language}")
        return page.evaluate(
            f"async (it) => ({function})(await import('/console/{module}.js'), it)", argument
        )

    page = browsing.blank()
    return evaluate


def test_times_durations_and_the_next_turn(run):
    walls = [
        "2026-03-29T00:30",
        "2026-03-29T03:30",
        "2026-10-25T00:30",
        "2026-10-25T03:00",
        "2026-07-01T23:59",
    ]
    for zone in ("Europe/Lisbon", "America/St_Johns", "Asia/Kolkata"):
        found = run("shared/time", f"(m, walls) => m.setZone('{zone}') && walls.map(m.fromLocal)", walls)
        assert found == [
            datetime.fromisoformat(w).replace(tzinfo=ZoneInfo(zone)).timestamp() * 1000 for w in walls
        ]
    durations = run("shared/format", "(m, all) => all.map(m.duration)", [45, 3_599, 45_531, 400_000])
    assert durations == ["45 s", "1 h", "12 h 39 min", "5 d"]

    # 200 m north, and back down the same road to turn right after 100 m.
    north = 100 / 111_195
    line = polyline.encode([(0, 0), (2 * north, 0), (north, 0), (north, -north)], 6)
    steps = [("depart", 200), ("continue", 100), ("turn", 100), ("arrive", 0)]
    leg = {"last_point": 3, "steps": [{"type": kind, "distance_m": metres} for kind, metres in steps]}
    drive = """({ Guide }, [route, places]) => {
        const guide = new Guide(route, route.legs[0]);
        return places.map((place) => {
            guide.moveTo(place);
            return [guide.next.step.type, Math.round(guide.next.metres)];
        });
    }"""
    places = [(0, 0.5 * north), (0, 1.5 * north), (0, 2 * north), (0, 1.5 * north), (-0.6 * north, north)]
    expected = [["continue", 150], ["continue", 50], ["continue", 0], ["turn", 50], ["arrive", 40]]
    assert run("drive/guidance", drive, [{"polyline6": line, "legs": [leg]}, places]) == expected


def test_each_language_has_every_word_and_every_direction(run):
    shape = """function shape(words) {
        if (typeof words !== "object") return typeof words;
        return Object.keys(words).sort().map((name) => [name, shape(words[name])]);
    }"""
    english, portuguese = (
        run(f"shared/languages/{code}", f"(m) => ({shape})(m.default)") for code in ("en", "pt")
    )
    assert english == portuguese
    steps = [
        {"type": kind, "modifier": modifier, "exit": 2, "name": "N12", "instruction": "?"}
        for kind in TYPES
        for modifier in MODIFIERS
    ]
    for language, sample in (("en", "Turn left onto N12"), ("pt", "Vire à esquerda para N12")):
        said = run("shared/language", "(m, steps) => steps.map(m.direction)", steps, language)
        assert sample in said
        assert [text for text in said if "N12" not in text or "undefined" in text] == []
