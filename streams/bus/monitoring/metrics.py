"""Every metric, declared once. The alert rules and the dashboard are tested against these names."""

from prometheus_client import Counter, Gauge, Histogram, disable_created_metrics

from streams.bus.records import Batch

disable_created_metrics()  # type: ignore[no-untyped-call]

_FAST = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)
_SLOW = (0.01, 0.05, 0.25, 1, 5, 15, 60, 300, 900, 3600)
_ETA = (15, 30, 60, 120, 180, 300, 600, 1200, 3600)

# Every role
READY = Gauge("fleetwire_ready", "1 while the process can do its work", ["role"])
LOOP_DELAY = Histogram("fleetwire_loop_delay_seconds", "How late the event loop wakes", buckets=_FAST)
RETRIES = Counter("fleetwire_retries", "Attempts that failed and will be repeated", ["work"])

# Consumers
CONSUMER_LAG = Gauge("fleetwire_consumer_lag", "Records not yet handled", ["group", "topic", "partition"])
RECORDS = Counter("fleetwire_records", "Records handled", ["group", "topic"])
BATCH_SECONDS = Histogram("fleetwire_batch_seconds", "Time to handle a batch", ["group"], buckets=_FAST)
DEAD_LETTERS = Counter("fleetwire_dead_letters", "Records refused", ["topic"])

# Agents
REROUTES = Counter("fleetwire_reroutes", "Routes published", ["reason"])
EVENT_TO_REROUTE = Histogram(
    "fleetwire_event_to_reroute_seconds", "From a road event in Kafka to a route published", buckets=_FAST
)
ACTIVE_TRIPS = Gauge("fleetwire_active_trips", "Trips that this process tracks")
BLOCKED_TRIPS = Gauge("fleetwire_blocked_trips", "Trips with a stop that cannot be reached")
REVIEWS_WAITING = Gauge("fleetwire_reviews_waiting", "Trips whose route is yet to be reviewed")
FIXES = Counter("fleetwire_fixes", "Position fixes, by what became of them", ["outcome"])
ETA_ERROR = Histogram(
    "fleetwire_eta_error_seconds", "How far each arrival lay from its forecast on setting off", buckets=_ETA
)
ETA_DRIVEN = Counter("fleetwire_eta_driven_seconds", "How long those drives took")
ETA_ARRIVALS = Counter("fleetwire_eta_arrivals", "Those arrivals, by their place in the range", ["place"])
for _place in ("before_p10", "early", "late", "after_p90"):
    ETA_ARRIVALS.labels(_place)
CITY_PACE = Gauge("fleetwire_city_pace", "How much longer than usual the whole city's roads take just now")
WEIGHTS_VERSION = Gauge("fleetwire_weights_version", "Version of this process's live weights")
WEIGHTS_AGE = Gauge("fleetwire_weights_age_seconds", "Time since the weights were last known to be current")
REBUILDS = Counter("fleetwire_rebuilds", "Times that state missing from Redis was read from Kafka", ["state"])
for _state in ("jobs", "plans", "roads", "speeds", "vehicles"):
    REBUILDS.labels(_state)  # Prometheus sees an increase only in a series that was there before

# Workers
JOBS = Counter("fleetwire_jobs", "Jobs ended", ["kind", "status"])
JOB_SECONDS = Histogram("fleetwire_job_seconds", "Time that a solver ran", ["kind"], buckets=_SLOW)
JOB_WAIT = Histogram("fleetwire_job_wait_seconds", "From accepted to started", ["pool"], buckets=_SLOW)
JOBS_WAITING = Gauge("fleetwire_jobs_waiting", "Jobs that a pool has taken in and not started", ["pool"])
SOLVERS_BUSY = Gauge("fleetwire_solvers_busy", "Solver processes at work", ["pool"])
SOLVER_DEATHS = Counter("fleetwire_solver_deaths", "Solver processes that died during a job", ["pool"])

# Gateway
HTTP_SECONDS = Histogram("fleetwire_http_seconds", "Time to answer", ["route", "status"], buckets=_FAST)
EVENT_STREAMS = Gauge("fleetwire_event_streams", "Open server-sent event streams")


def count_batch(group: str, batch: Batch, seconds: float) -> None:
    """Note a batch that has been handled."""
    BATCH_SECONDS.labels(group).observe(seconds)
    for each in batch:
        RECORDS.labels(group, each.records[0].topic).inc(len(each.records))
