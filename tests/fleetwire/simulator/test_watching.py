import pytest

from fleetwire.simulator.driving.courses import Atlas
from fleetwire.simulator.watching.picture import draw_detour
from fleetwire.simulator.watching.tally import Tally
from graphstore.locating.events import locate
from schemas.base import to_time
from schemas.messages.jobs import Job, Result
from schemas.messages.road_events import RoadEvent


@pytest.fixture(scope="module")
def town(ascii_map):
    drawing = """
        A---B---C---D---E
        |   |   |   |
        F---G---H---I
    """
    return ascii_map(drawing, ["AB", "BC", "CD", "DE", "FG", "GH", "HI", "AF", "BG", "CH", "DI"])


@pytest.fixture
def watch(town, written_route):
    class Watch(Tally):
        def event(self, version, letters, kind="closure", event_id="works", **fields):
            location = {"nodes": town.ids(letters)}
            event = RoadEvent(
                event_id=event_id, time=to_time(version), kind=kind, location=location, **fields
            )
            self.note_incident(locate(town.network, event), version)

        def route(self, letters, first=0.0, **fields):
            route = written_route(town.network, (town.edges(letters), first, 1.0), now=1000, **fields)
            self.note_route(route, Atlas(town.network).course(route))

        def entries(self):
            self.audit.settle(self.audit.routes_seen)
            return self.summary()["closed_road_entries"]

    return Watch(town.network)


@pytest.mark.parametrize(("version", "entries"), [(4, 0), (5, 1), (8, 1), (9, 0)])
def test_a_route_is_judged_by_the_version_that_it_names(watch, version, entries):
    watch.route("ABCDE", weights_version=version)  # the route may be seen before the events
    watch.event(9, "CD", "cleared")
    watch.event(5, "CD")
    assert watch.entries() == entries


@pytest.mark.parametrize(
    ("letters", "fields", "entries"),
    [
        ("DC", {}, 0),
        ("CD", {"kind": "slowdown"}, 0),
        ("CD", {"ends_at": to_time(1010)}, 0),
        ("CD", {"starts_at": to_time(2000)}, 0),
        ("CD", {"starts_at": to_time(1010), "ends_at": to_time(2000)}, 1),
    ],
)
def test_only_a_closure_in_its_direction_at_its_time_of_entry_counts(watch, letters, fields, entries):
    watch.event(1, letters, **fields)
    watch.route("ABCDE", weights_version=1)
    assert watch.entries() == entries


@pytest.mark.parametrize(
    ("closed", "flagged", "entries"),
    [
        (["AB"], False, 0),
        (["ABC"], False, 1),
        (["ABC"], True, 0),
        (["ABC", "DE"], True, 1),
        (["CD"], True, 1),
    ],
)
def test_only_the_flagged_way_out_may_use_closed_roads(watch, closed, flagged, entries):
    for letters in closed:
        watch.event(1, letters, event_id=letters)
    watch.route("ABCDE", 0.5, weights_version=1, leaves_closure=flagged)
    assert watch.entries() == entries


def test_repeats_are_counted_once(watch):
    for _ in range(2):
        watch.route("ABCDE")
        watch.route("ABGHIDE", revision=2, reason="closure")
        watch.route("DE", revision=3, status="completed", reason="arrived")
    watch.note_result(Result(job_id="early", status="succeeded"))
    for job_id in ("early", "late", "never"):
        watch.note_job(Job(job_id=job_id, kind="route", problem={}))
    for _ in range(2):
        watch.note_result(Result(job_id="late", status="succeeded"))
    summary = watch.summary()
    assert [summary[name] for name in ("trips_started", "trips_completed", "reroutes")] == [1, 1, 1]
    assert (summary["jobs_succeeded"], summary["jobs_unfinished"]) == (2, 1)


def test_the_picture_takes_any_text(watch, town, tmp_path):
    watch.route("ABCDE")
    watch.event(1, "BC", description=r"$\nonsense{$ <b>")
    watch.route("ABGHIDE", 0.5, revision=2, reason="closure", event_ids=["works"])
    draw_detour(town.network, watch.detour, tmp_path / "reroute.png")
    assert (tmp_path / "reroute.png").read_bytes().startswith(b"\x89PNG")
