"""The decisions about one dispatched plan. It does no I/O: it changes its state and fills its outbox."""

import datetime as dt

from schemas.clock import Clock
from schemas.errors import InputError
from schemas.messages.etas import Etas
from schemas.messages.jobs import Result
from schemas.messages.plans import PlanCommand
from streams.plans.commands import close, digest_of, obey
from streams.plans.jobs import ask, give_up, receive
from streams.plans.ledger import Ledger
from streams.plans.progress import observe
from streams.plans.revision import MAX_AGE_S
from streams.plans.state import PlanState
from streams.plans.trips import draft_of

IDLE_LIMIT_S = 86_400.0  # a plan of which nothing is heard for this long is closed


class LivePlan(Ledger):
    """Have it `take` commands, ETAs and results, as often as they come, and `tick` it at `wake_at`."""

    @classmethod
    def dispatch(cls, command: PlanCommand, clock: Clock, zone: dt.tzinfo) -> "LivePlan":
        """Start a trip for each route. Raises InputError."""
        assert command.problem is not None and command.routes is not None
        now = clock()
        day = command.date or command.problem.date or dt.datetime.fromtimestamp(now, zone).date()
        problem = command.problem.model_copy(update={"date": day, "warm_start": []})
        text = problem.model_dump_json(exclude_defaults=True)
        state = PlanState(
            plan_id=command.plan_id,
            policy=command.policy,
            problem=text,
            dispatched_at=now,
            active_at=now,
            dispatch_digest=digest_of(command),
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
        plan.update("dispatched", changes=plan.changes(drafts))
        for name, draft in drafts.items():
            plan.issue(name, draft)
        return plan

    @property
    def wake_at(self) -> float:
        state = self.state
        if state.job:
            return state.job.asked_at + state.policy.time_limit_s + MAX_AGE_S
        last = max([state.active_at, *(run.free_at for run in state.runs.values())])
        return min(last + IDLE_LIMIT_S, state.plan_again_at or last + IDLE_LIMIT_S)

    def take(self, message: PlanCommand | Etas | Result) -> None:
        """A Result must hold its whole result. A command that raises InputError has changed nothing."""
        if isinstance(message, Etas):
            observe(self, message)
        elif isinstance(message, Result):
            receive(self, message)
        else:
            obey(self, message)

    def tick(self) -> None:
        """Do what is due. Call it after every batch of input, too."""
        state, now = self.state, self.clock()
        if state.ended:
            return
        hopes = state.open_orders and (state.job or state.proposed or state.plan_again_at)
        if not hopes and not any(run.ahead for run in state.runs.values()):
            state.ended = True
            self.update("finished")
        elif now < self.wake_at:
            return
        elif state.job:
            attempt, state.job = state.job, None
            give_up(self, attempt, "stale", "no result came in time")
        elif now >= state.active_at + IDLE_LIMIT_S and not any(
            run.free_at > now - IDLE_LIMIT_S for run in state.runs.values()
        ):
            close(self, "nothing was heard of it for a day")
        else:
            ask(self, now)
