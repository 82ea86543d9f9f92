"""Counts what passes on the topics. Delivery is at least once, so repeats are left out."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from fleetwire.simulator.driving.courses import Course
from fleetwire.simulator.watching.audit import ClosureAudit
from graphstore.network.model import Network
from graphstore.traffic.changes import Incident
from schemas.messages.jobs import Job, Result
from schemas.messages.reroutes import Reroute

_GOOD_DETOUR_M = 900


class Detour(NamedTuple):
    """A route, the one that it replaced, and the incident that caused it."""

    before: Reroute
    after: Reroute
    old: Course
    new: Course
    incident: Incident


class Tally:
    def __init__(self, network: Network) -> None:
        self.audit = ClosureAudit(network)
        self.detour: Detour | None = None  # the one that shows best in a picture
        self.counts: Counter[str] = Counter()
        self.reasons: Counter[str] = Counter()
        self.dead_letters: dict[str, str] = {}  # the reason for each
        self.job_errors: list[str] = []
        self.open_jobs: set[str] = set()
        self._ended_jobs: dict[str, Result] = {}  # those whose Job has not been seen yet
        self._length_m = network.edges.length_m
        self._names = network.edges.name
        self._latest: dict[str, tuple[Reroute, Course]] = {}
        self._incidents: dict[str, Incident] = {}
        self._best_merit = -np.inf

    def note_incident(self, incident: Incident, version: int) -> None:
        self.audit.note_event(incident, version)
        if incident.kind == "cleared":
            self._incidents.pop(incident.event_id, None)
        else:
            self._incidents[incident.event_id] = incident

    def note_route(self, route: Reroute, course: Course) -> None:
        before, old = self._latest.get(route.vehicle_id, (None, course))
        if before and route.revision <= before.revision:
            return
        self._latest[route.vehicle_id] = route, course
        if len(course):
            self.audit.note_route(route, course)
        if route.status == "cancelled":
            return
        self.counts["trips_completed"] += route.status == "completed"
        if before is None or before.trip_id != route.trip_id:
            self.counts["trips_started"] += 1
        elif route.status != "completed":
            self.reasons[route.reason] += 1
            self._consider(before, route, old, course)

    def note_job(self, job: Job) -> None:
        self.open_jobs.add(job.job_id)
        if job.job_id in self._ended_jobs:
            self.note_result(self._ended_jobs.pop(job.job_id))

    def note_result(self, result: Result) -> None:
        if result.job_id not in self.open_jobs:
            self._ended_jobs[result.job_id] = result.model_copy(update={"result": None})
            return
        self.open_jobs.remove(result.job_id)
        self.counts[f"jobs_{result.status}"] += 1
        if result.status == "failed":
            self.job_errors.append(f"{result.job_id}: {result.error}")

    def summary(self) -> dict[str, Any]:
        return {
            "trips_started": self.counts["trips_started"],
            "trips_completed": self.counts["trips_completed"],
            "road_events": self.counts["road_events"],
            "reroutes": self.reasons.total(),
            "jobs_succeeded": self.counts["jobs_succeeded"],
            "closed_road_entries": len(self.audit.breaches),
            "dead_letters": len(self.dead_letters),
            "reroutes_by_reason": dict(self.reasons.most_common()),
            "routes_checked": self.audit.routes_checked,
            "jobs_failed": self.counts["jobs_failed"],
            "jobs_unfinished": len(self.open_jobs),
            "fixes_sent": self.counts["fixes_sent"],
        }

    def _consider(self, before: Reroute, after: Reroute, old: Course, new: Course) -> None:
        incident = next(filter(None, map(self._incidents.get, after.event_ids)), None)
        if incident is None or not len(new) or not np.isin(incident.edges, old["edge"]).any():
            return
        detour_m = self._length_m[np.setdiff1d(new["edge"], old["edge"])].sum()
        merit = -abs(np.log((detour_m + 1) / _GOOD_DETOUR_M)) - abs(
            np.log((after.distance_m + 1) / (2 * _GOOD_DETOUR_M))
        )
        merit += 2 * (after.reason == "closure") + (after.status == "ok") + (len(after.legs) == 1) / 2
        merit += bool(self._names[incident.edges[0]]) / 2
        if merit > self._best_merit:
            self.detour, self._best_merit = Detour(before, after, old, new, incident), merit
