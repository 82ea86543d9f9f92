"""The limits on what comes through Kafka, where no gateway stands in front of the agents."""

import json
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import psutil
import pytest

from schemas import limits
from schemas.errors import InputError
from schemas.messages.plans import PlanCommand
from schemas.messages.road_events import RoadEvent
from schemas.messages.trips import Trip
from streams.jobs.agent import check_job

CAP_BYTES = 250 * 2**20
POINT = '{"lat":0,"lon":0}'
TRIP = '{"vehicle_id":"v","trip_id":"t","stops":%s}'
JOB = '{"job_id":"j","kind":"vrp","problem":{"orders":%s}}'
PLAN = '{"plan_id":"p","kind":"dispatch","routes":[{"visits":%s}]}'
AREA = (
    '{"event_id":"e","time":0,"kind":"closure","location":{"geometry":{"type":"Polygon","coordinates":[%s]}}}'
)
FULL = None  # as many as fit in a message

CASES = [
    (Trip.decode, TRIP, POINT, limits.MAX_TRIP_STOPS * 10, "stops: List should have at most"),
    (Trip.decode, TRIP, POINT, FULL, "values"),
    (Trip.decode, TRIP, "[" * 40 + "]" * 40, 10_000, "nested"),
    (RoadEvent.decode, AREA, "[0,0]", limits.MAX_LOCATION_POINTS + 1, "at most 20000"),
    (RoadEvent.decode, AREA, "[0,0]", FULL, "values"),
    (check_job, JOB, POINT, limits.MAX_ORDERS + 1, "at most 10000"),
    (check_job, JOB, POINT, FULL, "at most 10000"),
    (check_job, JOB, "[[[[[0]]]]]", FULL, "objects and arrays"),
    (PlanCommand.decode, PLAN, '{"kind":"end","arrive_at":0,"depart_at":0}', 160_000, "routes"),
]


def refusals_under_a_cap():
    _, hard = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (psutil.Process().memory_info().data + CAP_BYTES, hard))
    reasons = []
    for decode, frame, item, count, _ in CASES:
        items = [item] * (count or (limits.MAX_MESSAGE_BYTES - 200) // (len(item) + 1))
        with pytest.raises(InputError) as refusal:
            decode((frame % f"[{','.join(items)}]").encode())
        reasons.append(str(refusal.value))
        del refusal  # its traceback holds the message
    return reasons


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux to cap memory")
def test_oversized_messages_are_refused_under_a_memory_cap():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        reasons = child.submit(refusals_under_a_cap).result()
    for (*_, cause), reason in zip(CASES, reasons, strict=True):
        assert cause in reason


def test_a_large_message_reads_as_a_small_one_does():
    stop = {"lat": 1, "lon": 2, "id": 7, "due": "2026-01-01T08:00:00Z"}
    trip = {"vehicle_id": "é", "trip_id": "t", "origin": stop, "stops": [stop], "vehicle_class": "van"}
    padded = json.dumps(trip | {"note": "x" * 2**17}, ensure_ascii=False)
    assert Trip.decode(padded.encode()) == Trip.decode(json.dumps(trip).encode())
    with pytest.raises(InputError, match="UTF-8"):
        Trip.decode(padded.encode("latin-1"))
