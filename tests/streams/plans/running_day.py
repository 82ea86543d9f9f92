"""A dispatched plan joined to a real fleet tracker and solver, with the test as drivers and dispatcher."""

import datetime as dt
from itertools import count

from schemas.messages.etas import Etas
from schemas.messages.jobs import Job, Result
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.messages.stops import StopEvent
from schemas.messages.trips import Trip
from streams.plans.live_plan import LivePlan
from streams.plans.state import PlanState
from streams.plans.view import view_order
from tests.fixtures.dispatching import EIGHT
from tests.fixtures.fleet import Bench


class RunningDay:
    """The plan passes through its stored form at every step. Jobs wait in `jobs` until they are solved."""

    def __init__(self, town, command, plan_for):
        self.bench, self.sent, self.jobs = Bench(town), [], {}
        self.bench.now, self._plan_for, self._numbers, self._heard = EIGHT, plan_for, count(), 0
        self.plan = LivePlan.dispatch(command, lambda: self.bench.now, dt.UTC)
        self.wait(0)

    @property
    def state(self):
        return self.plan.state

    def wait(self, seconds):
        self.bench.now += seconds
        self.bench.sweep()
        while self._pass_messages():
            pass
        stored = self.state.model_dump_json(exclude_defaults=True)
        self.plan = LivePlan(PlanState.model_validate_json(stored), self.plan.clock, dt.UTC)

    def _pass_messages(self):
        self.bench.settle()
        told, self._heard = self.bench.told[self._heard :], len(self.bench.told)
        for message in told:
            if isinstance(message, StopEvent) or (isinstance(message, Etas) and not self.state.ended):
                self.plan.take(message)
        self.plan.tick()
        outbox, self.plan.outbox = [type(each).decode(each.encode()) for each in self.plan.outbox], []
        self.sent += told + outbox
        for message in outbox:
            if isinstance(message, Trip):
                self.bench.fleet.submit(message)
            elif isinstance(message, Job) and message.cancelled:
                self.jobs.pop(message.job_id, None)
            elif isinstance(message, Job):
                self.jobs[message.job_id] = message
        return outbox

    def solve(self, iterations=300):
        """Answer every job. Returns the last update."""
        for job in list(self.jobs.values()):
            if self.jobs.pop(job.job_id, None):
                plan = self._plan_for(job.problem, self.bench.weights, iterations, now=self.bench.now)
                self.plan.take(
                    Result(job_id=job.job_id, status="succeeded", result=plan.model_dump(mode="json"))
                )
                self.wait(0)
        return self.all(PlanUpdate)[-1]

    def replan(self):
        self.wait(10)
        return self.solve()

    def command(self, kind, **fields):
        """Returns its answer, if it has come."""
        fields = {"plan_id": "p", "kind": kind, "command_id": f"c{next(self._numbers)}"} | fields
        self.plan.take(PlanCommand.parse(fields))
        self.wait(0)
        return self.answer(fields["command_id"])

    def answer(self, command_id):
        answers = [update for update in self.all(PlanUpdate) if update.command_id == command_id]
        assert len(answers) <= 1
        return answers[0] if answers else None

    def say(self, vehicle, stop_id, outcome, after_s=200, **more):
        self.bench.now += after_s
        self.bench.say(stop_id, outcome, vehicle=vehicle, **more)
        self.wait(0)

    def all(self, kind):
        return [message for message in self.sent if isinstance(message, kind)]

    def trip(self, vehicle):
        return [trip for trip in self.all(Trip) if trip.vehicle_id == vehicle][-1]

    def stops(self, vehicle):
        return [stop.id for stop in self.trip(vehicle).stops]

    def order(self, name):
        return view_order(self.state, name)

    def story(self, order):
        return [
            f"{event.kind} {event.vehicle_id}" for event in self.all(StopEvent) if event.order_id == order
        ]
