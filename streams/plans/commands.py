"""What a dispatcher can do to a plan under way. Each command raises InputError before it changes anything."""

import hashlib
from collections.abc import Callable

from schemas.base import Point
from schemas.errors import InputError
from schemas.messages.plans import PlanCommand
from schemas.problems.vrp_calendar import Calendar
from streams.plans.jobs import abandon_job, conclude
from streams.plans.ledger import Ledger
from streams.plans.moves import ask_move, conclude_move
from streams.plans.outcomes import retry
from streams.plans.state import Run, TripDraft
from streams.plans.trips import whereabouts

_COMMANDS_KEPT = 200


def digest_of(command: PlanCommand) -> str:
    """Tells one dispatch from another."""
    text = command.model_dump_json(exclude_defaults=True, exclude={"command_id", "unassigned"})
    return hashlib.sha256(text.encode()).hexdigest()


def apply_command(plan: Ledger, command: PlanCommand) -> None:
    """Carry out a command. One with a `command_id` gets exactly one update that names it."""
    state = plan.state
    if command.command_id in state.commands:
        return
    plan.mark_departing_loaded()
    plan.answering = command.command_id
    try:
        _HANDLERS[command.kind](plan, command)
        if plan.answering:
            plan.amended("nothing", "it is so already")
    finally:
        plan.answering = None
    state.commands = [*state.commands, *filter(None, [command.command_id])][-_COMMANDS_KEPT:]
    state.active_at = plan.clock()


def close(plan: Ledger, why: str) -> None:
    """End the plan, and cancel its trips and their orders."""
    state = plan.state
    plan.update("closed", detail=why)
    orders = state.open_orders - state.unplanned() - state.awaiting.keys()
    plan.tell_cancelled(orders)
    state.awaiting = {}
    for name in state.runs:
        plan.issue(name, TripDraft(calls=[]))
    state.open_orders -= orders
    state.cancelled |= orders
    plan.end()


def _dispatch(plan: Ledger, command: PlanCommand) -> None:
    if digest_of(command) != plan.state.dispatch_digest:
        raise InputError(f"plan_id: another plan {command.plan_id!r} is under way; choose a new id")


def _add_order(plan: Ledger, command: PlanCommand) -> None:
    order, state = command.order, plan.state
    assert order is not None
    if (name := str(order.id)) in plan.scenario.order_index:
        if plan.problem.orders[plan.scenario.order_index[name]] != order:
            raise InputError(f"order.id: plan {state.plan_id!r} has another order {name!r}")
        return
    if order.on_board or not (order.lat is not None or order.address):
        raise InputError("order: an added order has lat and lon or an address, and is not on_board")
    plan.restate(orders=[*plan.problem.orders, order])
    state.open_orders.add(name)
    plan.want("order_added")
    plan.amended("order_added", f"order {name} is added", causes=["order_added"], order_id=name)


def _cancel_order(plan: Ledger, command: PlanCommand) -> None:
    name, state = str(command.order_id), plan.state
    if name in state.done or name not in plan.scenario.order_index:
        advice = "; if it was not delivered, report it as failed first" * (name in state.done)
        raise InputError(f"order_id: plan {state.plan_id!r} has no open order {name!r}{advice}")
    if name not in state.cancelled:
        plan.tell_cancelled({name})
        state.cancelled.add(name)
        state.open_orders.discard(name)
        state.failed.pop(name, None)
        plan.unschedule({name})
        plan.want("order_cancelled")
        plan.amended(
            "order_cancelled", f"order {name} is cancelled", causes=["order_cancelled"], order_id=name
        )


def _retry_order(plan: Ledger, command: PlanCommand) -> None:
    name, state = str(command.order_id), plan.state
    if name in state.failed:
        calendar = Calendar(plan.problem, True, state.dispatched_at, plan.zone)
        retry(plan, name, calendar.seconds(command.ready, 0), "the dispatcher asks for it")
    elif name not in state.retry_at or name not in state.open_orders:
        raise InputError(f"order_id: plan {state.plan_id!r} has no failed order {name!r}")


def _change_window(plan: Ledger, command: PlanCommand) -> None:
    name, orders = plan.open_order(command.order_id), list(plan.problem.orders)
    index = plan.scenario.order_index[name]
    changed = orders[index].model_copy(update={"ready": command.ready, "due": command.due, "windows": []})
    if changed == orders[index]:
        return
    try:
        plan.restate(orders=[*orders[:index], changed, *orders[index + 1 :]])
    except InputError:
        raise InputError(f"due: the new window of order {name!r} closes before it opens") from None
    plan.state.retry_at.pop(name, None)
    task = plan.scenario.orders[index].call
    hours = {"ready": task.ready or None, "due": None if command.due is None else task.due}
    if vehicle := plan.state.vehicle_of(name):
        calls = plan.state.runs[vehicle].ahead
        calls = [call.model_copy(update=hours) if call.key == ("delivery", name) else call for call in calls]
        plan.issue(vehicle, TripDraft(calls=calls))
    window = " to ".join(plan.clock_time(time) if time else "any time" for time in hours.values())
    plan.amended("window_changed", f"order {name} is to be served from {window}", order_id=name)
    abandon_job(plan, f"the window of order {name} has changed")
    plan.want("late" if vehicle else "unassigned")


def _pin_order(plan: Ledger, command: PlanCommand) -> None:
    name, state = plan.open_order(command.order_id), plan.state
    vehicle = state.vehicle_of(name)
    if command.vehicle_id not in (None, vehicle):
        return ask_move(plan, command)
    if vehicle is None:
        raise InputError(f"vehicle_id: order {name!r} is on no vehicle; name the one that is to have it")
    if state.pins.get(name) != vehicle:
        state.pins[name] = vehicle
        plan.amended("order_pinned", f"order {name} stays on {vehicle}", order_id=name, vehicle_id=vehicle)
        abandon_job(plan, f"order {name} has been pinned")


def _move_order(plan: Ledger, command: PlanCommand) -> None:
    is_there = plan.state.vehicle_of(plan.open_order(command.order_id)) == command.vehicle_id
    if not is_there:
        ask_move(plan, command)
    elif not command.preview:
        _pin_order(plan, command)


def _unpin_order(plan: Ledger, command: PlanCommand) -> None:
    name = plan.open_order(command.order_id)
    if plan.state.pins.pop(name, None):
        plan.amended("order_unpinned", f"order {name} may change vehicles", order_id=name)


def _break_down(plan: Ledger, command: PlanCommand) -> None:
    name, state, now = str(command.vehicle_id), plan.state, plan.clock()
    plan.shift(name)
    run = state.runs.setdefault(name, Run(place=command.position or Point(lat=0, lon=0), free_at=now))
    if run.broken:
        return
    run.place = command.position or Point.parse(dict(whereabouts(run, plan.positions.get(name), now)))
    state.stranded |= dict.fromkeys(run.carrying & (state.open_orders | state.failed.keys()), run.place)
    run.broken, run.left_behind, run.carrying = True, run.carrying, set()
    state.awaiting = {order: vehicle for order, vehicle in state.awaiting.items() if vehicle != name}
    plan.amended("breakdown", f"vehicle {name} has broken down", causes=["breakdown"], vehicle_id=name)
    plan.issue_all({name: TripDraft(calls=[])})
    abandon_job(plan, f"vehicle {name} has broken down")
    plan.want("breakdown")


def _restore_vehicle(plan: Ledger, command: PlanCommand) -> None:
    """It keeps the goods that nobody has collected from it."""
    name, state = str(command.vehicle_id), plan.state
    plan.shift(name)
    if not (run := state.runs.get(name)) or not run.broken:
        return
    own = {order for order in run.left_behind if state.stranded.get(order) == run.place}
    for order in own:
        del state.stranded[order]
    plan.amended("vehicle_restored", f"vehicle {name} is back in service", vehicle_id=name)
    plan.unschedule(own)
    run.broken, run.carrying, run.left_behind = False, own | (run.left_behind & state.cancelled), set()
    run.place, run.free_at = command.position or run.place, plan.clock()
    if run.set_off_at is None:
        del state.runs[name]
    abandon_job(plan, f"vehicle {name} is back")
    plan.want("unassigned")


def _add_vehicle(plan: Ledger, command: PlanCommand) -> None:
    vehicle = command.vehicle
    assert vehicle is not None
    if vehicle in plan.problem.vehicles:
        return
    if str(vehicle.id) in plan.scenario.vehicle_index:
        raise InputError(f"vehicle.id: plan {plan.state.plan_id!r} has another vehicle {str(vehicle.id)!r}")
    plan.restate(vehicles=[*plan.problem.vehicles, vehicle])
    plan.want("unassigned")
    plan.amended("vehicle_added", f"vehicle {vehicle.id} is added", vehicle_id=str(vehicle.id))


def _accept(plan: Ledger, command: PlanCommand) -> None:
    state, number = plan.state, command.proposal or 0
    if number > state.sequence:
        raise InputError(f"proposal: plan {state.plan_id!r} has made no proposal {number}")
    if (replan := state.proposed) and replan.proposal == number:
        state.proposed = None
        conclude(plan, replan, apply=True)
    elif replan := next((each for each in state.previews if each.proposal == number), None):
        state.previews.remove(replan)
        conclude_move(plan, replan, apply=True)
    elif command.command_id:  # without one, this may be a repeat
        raise InputError(f"proposal: number {number} has been accepted already, or replaced")


_HANDLERS: dict[str, Callable[[Ledger, PlanCommand], None]] = {
    "dispatch": _dispatch,
    "add_order": _add_order,
    "cancel_order": _cancel_order,
    "retry_order": _retry_order,
    "change_window": _change_window,
    "move_order": _move_order,
    "pin_order": _pin_order,
    "unpin_order": _unpin_order,
    "breakdown": _break_down,
    "restore_vehicle": _restore_vehicle,
    "add_vehicle": _add_vehicle,
    "accept": _accept,
    "close": lambda plan, _: close(plan, "on request"),
}
