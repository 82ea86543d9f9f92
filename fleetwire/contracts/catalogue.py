"""Which model each public topic and each kind of job has."""

from typing import NamedTuple

from schemas.base import Message, Model
from schemas.messages.alerts import Alert
from schemas.messages.dead_letters import DeadLetter
from schemas.messages.etas import Etas
from schemas.messages.jobs import Job, Result, ResultPart
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.messages.reroutes import Reroute
from schemas.messages.road_events import RoadEvent
from schemas.messages.stops import StopEvent, StopReport
from schemas.messages.telemetry import Telemetry
from schemas.messages.trips import Trip
from schemas.problems.days import DaysPlan, DaysProblem
from schemas.problems.matrix import MatrixProblem, MatrixResult
from schemas.problems.restock import RestockPlan, RestockProblem
from schemas.problems.route import RouteProblem, RouteResult
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_plan import VrpPlan
from schemas.topics import Topic


class Channel(NamedTuple):
    model: type[Message]
    key: str
    incoming: bool  # clients write it and Fleetwire reads it


CHANNELS = {
    Topic.TELEMETRY: Channel(Telemetry, "vehicle_id", incoming=True),
    Topic.TRIPS: Channel(Trip, "vehicle_id", incoming=True),
    Topic.ROAD_EVENTS: Channel(RoadEvent, "event_id", incoming=True),
    Topic.JOBS: Channel(Job, "job_id", incoming=True),
    Topic.PLANS: Channel(PlanCommand, "plan_id", incoming=True),
    Topic.STOP_REPORTS: Channel(StopReport, "vehicle_id", incoming=True),
    Topic.STOP_EVENTS: Channel(StopEvent, "vehicle_id", incoming=False),
    Topic.REROUTES: Channel(Reroute, "vehicle_id", incoming=False),
    Topic.ETAS: Channel(Etas, "vehicle_id", incoming=False),
    Topic.ALERTS: Channel(Alert, "vehicle_id", incoming=False),
    Topic.RESULTS: Channel(Result, "job_id", incoming=False),
    Topic.RESULT_PARTS: Channel(ResultPart, "job_id", incoming=False),
    Topic.PLAN_UPDATES: Channel(PlanUpdate, "plan_id", incoming=False),
    Topic.DEAD_LETTERS: Channel(DeadLetter, "topic:partition:offset", incoming=False),
}

JOB_MODELS: dict[str, tuple[type[Model], type[Model]]] = {  # a job's `problem`, and its `result`
    "route": (RouteProblem, RouteResult),
    "matrix": (MatrixProblem, MatrixResult),
    "vrp": (VrpProblem, VrpPlan),
    "days": (DaysProblem, DaysPlan),
    "restock": (RestockProblem, RestockPlan),
}
