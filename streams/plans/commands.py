"""What an operator can do to a plan under way."""

import hashlib

from schemas.base import Point
from schemas.errors import InputError
from schemas.messages.plans import Cause, PlanCommand
from schemas.problems.vrp import Order, VrpProblem
from schemas.problems.vrp_resolver import resolve
from streams.plans.jobs import conclude
from streams.plans.ledger import Ledger
from streams.plans.remainder import whereabouts
from streams.plans.state import Draft, Run


def digest_of(command: PlanCommand) -> str:
    return hashlib.sha256(command.model_dump_json(exclude_defaults=True).encode()).hexdigest()


def obey(plan: Ledger, command: PlanCommand) -> None:
    """Raises InputError, and has then changed nothing."""
    if command.kind == "dispatch" and digest_of(command) != plan.state.dispatch_digest:
        raise InputError(f"plan_id: another plan {command.plan_id!r} is under way; choose a new id")
    plan.load_leavers()
    if command.kind == "add_order" and command.order:
        _add(plan, command.order)
    elif command.kind == "cancel_order":
        _cancel(plan, str(command.order_id))
    elif command.kind == "breakdown":
        _break_down(plan, str(command.vehicle_id), command.position)
    elif command.kind == "accept":
        _accept(plan, command.proposal or 0)
    elif command.kind == "close":
        close(plan, "on request")
    plan.state.active_at = plan.clock()


def _amended(plan: Ledger, cause: Cause, detail: str) -> None:
    plan.want(cause)
    plan.update("amended", causes=[cause], detail=detail)


def _add(plan: Ledger, order: Order) -> None:
    name, state = str(order.id), plan.state
    if name in plan.scenario.order_index:
        if plan.problem.orders[plan.scenario.order_index[name]] != order:
            raise InputError(f"order.id: plan {state.plan_id!r} has another order {name!r}")
        return
    problem = VrpProblem.parse(dict(plan.problem) | {"orders": [*plan.problem.orders, order]})
    scenario = resolve(problem, state.dispatched_at, plan.zone)
    if order.on_board or scenario.space != "roads":
        raise InputError("order: an added order has lat and lon, and is not on_board")
    plan.problem, plan.scenario, state.problem = (
        problem,
        scenario,
        problem.model_dump_json(exclude_defaults=True),
    )
    state.open_orders.add(name)
    _amended(plan, "order_added", f"order {name} is added")


def _cancel(plan: Ledger, name: str) -> None:
    state = plan.state
    if name in state.done or name not in plan.scenario.order_index:
        raise InputError(f"order_id: plan {state.plan_id!r} has no open order {name!r}")
    if name not in state.cancelled:
        state.cancelled.add(name)
        plan.withdraw(name)
        _amended(plan, "order_cancelled", f"order {name} is cancelled")


def _break_down(plan: Ledger, name: str, position: Point | None) -> None:
    plan.shift(name)
    state, now = plan.state, plan.clock()
    run = state.runs.setdefault(name, Run(place=position or Point(lat=0, lon=0), free_at=now))
    if run.broken:
        return
    place = position or Point.parse(dict(whereabouts(run, plan.positions.get(name), now)))
    state.stranded |= dict.fromkeys(run.carrying & state.open_orders, place)
    run.broken, run.carrying = True, set()
    plan.issue(name, Draft(calls=[]))
    _amended(plan, "breakdown", f"vehicle {name} has broken down")


def _accept(plan: Ledger, proposal: int) -> None:
    """An older proposal was accepted already, or has been replaced."""
    attempt = plan.state.proposed
    if proposal > plan.state.sequence:
        raise InputError(f"proposal: plan {plan.state.plan_id!r} has made no proposal {proposal}")
    if attempt and attempt.proposal == proposal:
        plan.state.proposed = None
        conclude(plan, attempt, apply=True)


def close(plan: Ledger, why: str) -> None:
    for name in plan.state.runs:
        plan.issue(name, Draft(calls=[]))
    plan.state.ended = True
    plan.update("closed", detail=why)
