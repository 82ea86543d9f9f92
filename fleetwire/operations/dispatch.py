"""Sending commands about a plan, and watching what becomes of it."""

from contextlib import aclosing
from pathlib import Path

from fleetwire.cli.terminal import plain, print_json
from schemas.errors import FleetwireError, InputError
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.problems.days import DaysPlan, DaysProblem, single_day
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_plan import VrpPlan
from schemas.tables.documents import read_json
from streams.bus.connection import open_bus
from streams.plans.answers import send_and_follow

_ANSWER_S = 30
_MOVE_ANSWER_S = 150  # a worker has to plan it


def read_plan(problem_file: Path, plan_file: Path, day: int | None) -> tuple[VrpProblem, VrpPlan]:
    """The plan may be as `plan` writes it, or a job's outcome. Raises InputError."""
    problem, plan = read_json(problem_file), read_json(plan_file)
    plan = plan.get("result", plan) if isinstance(plan, dict) else plan
    problem = problem.get("problem", problem) if isinstance(problem, dict) else problem
    if (isinstance(plan, dict) and "days" in plan) != (day is not None):
        raise InputError(f"{plan_file}: a week's plan needs --day, and a single day's plan takes none")
    if day is None:
        return VrpProblem.parse(problem, str(problem_file)), VrpPlan.parse(plan, str(plan_file))
    week = DaysProblem.parse(problem, str(problem_file)), DaysPlan.parse(plan, str(plan_file))
    try:
        return single_day(*week, day)
    except ValueError as error:
        raise InputError(f"--day: {error}") from None


async def send_command(command: PlanCommand, watch: bool, as_json: bool) -> None:
    """Print the command's answer, and with `watch` all later updates. Raises InputError if refused."""
    is_move = command.kind == "move_order"
    wait_s = _MOVE_ANSWER_S if is_move else _ANSWER_S
    async with open_bus() as bus, aclosing(send_and_follow(bus, command, wait_s)) as updates:
        try:
            answer = await anext(updates, None)
        except InputError as error:
            raise InputError(plain(str(error))) from None
        if answer is None:
            raise FleetwireError(
                f"the command is sent, but no answer came in {wait_s} s: is an agent running?"
            )
        _show(answer, as_json)
        if is_move and answer.kind in ("kept", "stale", "failed"):
            raise FleetwireError(plain(f"order {command.order_id} stays where it is"))
        while watch and (update := await anext(updates, None)):
            _show(update, as_json)


def _show(update: PlanUpdate, as_json: bool) -> None:
    if as_json:
        return print_json(update.model_dump(mode="json", exclude_none=True))
    why = f" ({', '.join(update.causes)})" if update.causes else ""
    detail = f": {update.detail}" if update.detail else ""
    lines = [f"{update.plan_id} #{update.sequence} {update.kind}{why}{detail}"]
    lines += [f"  {change.vehicle_id}: {' '.join(map(str, change.after))}" for change in update.changes]
    lines += [f"  unassigned {entry.order}: {entry.detail}" for entry in update.unassigned]
    if price := update.price:
        late = f"; it makes {', '.join(map(str, price.late_orders))} late" if price.late_orders else ""
        lines.append(f"  {price.distance_m / 1000:+.1f} km, {price.driving_s / 60:+.0f} min of driving{late}")
    if update.kind == "proposed" and update.price:
        lines.append(f"  to make the move: fleetwire amend {update.plan_id} --accept {update.sequence}")
    print(plain("\n".join(lines)), flush=True)
