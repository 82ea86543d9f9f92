"""The decisions about one dispatched plan. It does no I/O: it changes its state and fills its outbox."""

import datetime as dt

from schemas.clock import Clock
from schemas.errors import InputError
from schemas.messages.etas import Etas
from schemas.messages.jobs import Job, Result
from schemas.messages.plans import PlanCommand
from schemas.messages.stops import StopEvent
from streams.plans.commands import apply_command, close, digest_of
from streams.plans.jobs import abandon_job, ask, conclude, give_up, read_result
from streams.plans.ledger import Ledger
from streams.plans.moves import conclude_move
from streams.plans.outcomes import hear, take_back
from streams.plans.progress import observe
from streams.plans.revision import MAX_AGE_S
from streams.plans.state import PlanState
from streams.plans.trips import draft_of, with_positions

IDLE_LIMIT_S = 86_400.0  # a plan of which nothing is heard for this long is closed

_MOVE_LIMIT_S = 120.0

PlanInput = PlanCommand | Etas | StopEvent | Result


class LivePlan(Ledger):
    """Have it `take` its input, as often as that comes, and `tick` it at `wake_at`."""

    @classmethod
    def dispatch(cls, command: PlanCommand, clock: Clock, zone: dt.tzinfo) -> "LivePlan":
        """Start a trip for each route. Raises InputError."""
        assert command.problem is not None and command.routes is not None
        now = clock()
        day = command.date or command.problem.date or dt.datetime.fromtimestamp(now, zone).date()
        orders = with_positions(command.problem, command.routes)
        problem = command.problem.model_copy(update={"date": day, "warm_start": [], "orders": orders})
        text = problem.model_dump_json(exclude_defaults=True)
        state = PlanState(
            plan_id=command.plan_id,
            policy=command.policy,
            problem=text,
            dispatched_at=now,
            active_at=now,
            dispatch_digest=digest_of(command),
            commands=[command.command_id] if command.command_id else [],
            reasons={str(entry.order): entry for entry in command.unassigned},
        )
        plan = cls(state, clock, zone)
        if plan.scenario.space != "roads":
            raise InputError("problem: only a plan on the road network can be dispatched")
        drafts = {str(route.vehicle): draft_of(plan.scenario, route) for route in command.routes}
        served = [call.id for draft in drafts.values() for call in draft.calls if call.kind == "delivery"]
        if not served or len(set(served)) < len(served) or len(drafts) < len(command.routes):
            raise InputError("routes: they must serve some order, and name no order or vehicle twice")
        state.open_orders = {
            str(order.id) for order in plan.scenario.orders if order.skip_cost is None
        } | set(served)
        plan.tolerate(drafts)
        plan.answering = command.command_id
        left_out = state.unassigned(sorted(plan.orders.keys() - served))
        plan.update(
            "dispatched", changes=plan.changes(drafts), date=day, time_zone=str(zone), unassigned=left_out
        )
        plan.issue_all(drafts)
        return plan

    @property
    def wake_at(self) -> float:
        return min([self._next_job_at, *(replan.asked_at + _MOVE_LIMIT_S for replan in self.state.moves)])

    @property
    def _next_job_at(self) -> float:
        """When the job under way is given up, the next is asked for, or the plan is closed as idle."""
        state = self.state
        if state.job:
            return state.job.asked_at + state.policy.time_limit_s + MAX_AGE_S
        return min(self._idle_at, state.plan_again_at or self._idle_at)

    @property
    def _idle_at(self) -> float:
        return max([self.state.active_at, *(run.free_at for run in self.state.runs.values())]) + IDLE_LIMIT_S

    def take(self, message: PlanInput) -> None:
        """A Result must hold its whole result. A command that raises InputError has changed nothing."""
        if isinstance(message, Etas):
            observe(self, message)
        elif isinstance(message, StopEvent):
            hear(self, message)
        elif isinstance(message, Result):
            self._receive(message)
        else:
            apply_command(self, message)

    def tick(self) -> None:
        """Do what is due. TripCall it after every batch of input, too."""
        state, now = self.state, self.clock()
        if state.ended:
            return
        self._give_up_slow_moves(now)
        replan_pending = state.open_orders and (
            state.job or state.moves or state.proposed or state.plan_again_at
        )
        if not replan_pending and not state.awaiting and not any(run.ahead for run in state.runs.values()):
            return self._finish()
        if state.counts != state.told_counts:
            self.amended("progress", f"{len(state.done)} delivered, {len(state.open_orders)} to go")
        if now < self._next_job_at:
            return
        if state.job:
            abandon_job(self, "no result came in time")
        elif now >= self._idle_at:
            close(self, "nothing was heard of it for a day")
        else:
            ask(self, now)

    def _receive(self, result: Result) -> None:
        state = self.state
        if (replan := state.job) and replan.job_id == result.job_id:
            state.job = None
            if read_result(self, replan, result):
                conclude(self, replan, apply=state.policy.mode == "apply")
        elif (
            replan := next((each for each in state.moves if each.job_id == result.job_id), None)
        ) and replan.move:
            state.moves.remove(replan)
            self.answering = replan.move.command_id
            if read_result(self, replan, result):
                conclude_move(self, replan, apply=not replan.move.preview)

    def _give_up_slow_moves(self, now: float) -> None:
        for replan in [each for each in self.state.moves if now >= each.asked_at + _MOVE_LIMIT_S]:
            self.state.moves.remove(replan)
            self.outbox.append(Job(job_id=replan.job_id, cancelled=True))
            self.answering = replan.move.command_id if replan.move else None
            give_up(self, replan, "stale", "no result came in time")

    def _finish(self) -> None:
        state = self.state
        for order in sorted(state.open_orders & state.retry_at.keys()):
            take_back(self, order, "no vehicle could try it again")
        self.update("finished", unassigned=state.unassigned())
        self.end()
