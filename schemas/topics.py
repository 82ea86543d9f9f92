"""Fleetwire's topics, and how Kafka is to keep each. A topic's full name is `PREFIX.NAME`."""

from dataclasses import dataclass
from enum import StrEnum

from schemas.limits import MAX_MESSAGE_BYTES

HOUR_S = 3_600
DAY_S = 86_400

# Kafka limits a record batch, not a value, so this leaves room for the key, headers and framing.
MAX_RECORD_BYTES = MAX_MESSAGE_BYTES + 2**16


class Topic(StrEnum):
    TELEMETRY = "telemetry"
    TRIPS = "trips"
    ROAD_EVENTS = "road-events"
    REROUTES = "reroutes"
    ETAS = "etas"
    ALERTS = "alerts"
    JOBS = "jobs"
    RESULTS = "results"
    RESULT_PARTS = "result-parts"
    DEAD_LETTERS = "dead-letters"
    PLANS = "plans"
    PLAN_UPDATES = "plan-updates"
    STOP_REPORTS = "stop-reports"
    STOP_EVENTS = "stop-events"
    VEHICLE_INBOX = "vehicle-inbox"
    VEHICLE_STATE = "vehicle-state"
    TRAVERSALS = "traversals"
    ROAD_STATE = "road-state"
    LEARNED_SPEEDS = "learned-speeds"
    PLAN_STATE = "plan-state"
    QUICK_JOBS = "quick-jobs"
    LONG_JOBS = "long-jobs"
    JOURNAL = "journal"
    REVOKED_TOKENS = "revoked-tokens"
    SAVED_FLEETS = "saved-fleets"
    JOB_STATE = "job-state"


@dataclass(frozen=True)
class TopicSpec:
    """What a topic holds, and the settings that it is created with."""

    purpose: str
    retention_s: int | None = 7 * DAY_S  # None: compacted, so each key's last record stays for ever
    by_vehicle: bool = False  # these have FLEETWIRE_PARTITIONS partitions, the others one
    internal: bool = False  # not for clients

    def config(self) -> dict[str, str]:
        config = {"max.message.bytes": str(MAX_RECORD_BYTES)}
        if self.retention_s is None:
            # Kafka never compacts the open segment, so segments must close for a topic to stay small.
            return config | {
                "cleanup.policy": "compact",
                "segment.bytes": str(64 * 2**20),
                "segment.ms": str(HOUR_S * 1000),
                "min.compaction.lag.ms": str(600 * 1000),
            }
        return config | {
            "cleanup.policy": "delete",
            "retention.ms": str(self.retention_s * 1000),
            "segment.ms": str(min(self.retention_s, DAY_S) * 1000),
            # Retention goes by this time. A client's wrong clock must not expire a record unread.
            "message.timestamp.type": "LogAppendTime",
        }


TOPICS = {
    Topic.TELEMETRY: TopicSpec("Position fixes", DAY_S, by_vehicle=True),
    Topic.TRIPS: TopicSpec("Trips to start or cancel", by_vehicle=True),
    Topic.ROAD_EVENTS: TopicSpec("Closures, slowdowns, costs and their clearing"),
    Topic.REROUTES: TopicSpec("Each vehicle's current route", None, by_vehicle=True),
    Topic.ETAS: TopicSpec("Arrival times at each stop", DAY_S, by_vehicle=True),
    Topic.ALERTS: TopicSpec("Stops that will be late", by_vehicle=True),
    Topic.JOBS: TopicSpec("Jobs to run or cancel"),
    Topic.RESULTS: TopicSpec("The outcome of each job"),
    Topic.RESULT_PARTS: TopicSpec("Results too large for one message"),
    Topic.DEAD_LETTERS: TopicSpec("Refused messages, with the reason", 30 * DAY_S),
    Topic.PLANS: TopicSpec("Plans to dispatch, and changes to them"),
    Topic.PLAN_UPDATES: TopicSpec("What re-planning proposed or did"),
    Topic.STOP_REPORTS: TopicSpec("Drivers' reports of their stops", by_vehicle=True),
    Topic.STOP_EVENTS: TopicSpec("Each stop's plan, arrival, outcome and departure", by_vehicle=True),
    Topic.VEHICLE_INBOX: TopicSpec(
        "Records sent on to their vehicle's owner", by_vehicle=True, internal=True
    ),
    Topic.VEHICLE_STATE: TopicSpec("Trip state, to rebuild Redis", None, by_vehicle=True, internal=True),
    Topic.TRAVERSALS: TopicSpec("Matched drives over edges, in binary batches", HOUR_S, internal=True),
    Topic.ROAD_STATE: TopicSpec("Road events with their weights versions", None, internal=True),
    Topic.LEARNED_SPEEDS: TopicSpec("Evidence for the travel-time model", 56 * DAY_S, internal=True),
    Topic.PLAN_STATE: TopicSpec("Dispatched plans, to rebuild Redis", internal=True),
    Topic.QUICK_JOBS: TopicSpec("Accepted jobs for the quick pool", internal=True),
    Topic.LONG_JOBS: TopicSpec("Accepted jobs for the long pool", internal=True),
    Topic.JOURNAL: TopicSpec("What happened, in one order, for the history and webhooks", internal=True),
    Topic.REVOKED_TOKENS: TopicSpec("Tokens that gateways refuse", None, internal=True),
    Topic.SAVED_FLEETS: TopicSpec("Fleets that the desk keeps for next time", None, internal=True),
    Topic.JOB_STATE: TopicSpec("Outcomes about to be published, to rebuild Redis", DAY_S, internal=True),
}
