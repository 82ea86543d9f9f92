"""Sending commands about a plan, and watching what becomes of it."""

import asyncio
from base64 import b64decode, b64encode
from collections.abc import Sequence
from pathlib import Path

from fleetwire.cli.terminal import plain, print_json
from schemas.errors import FleetwireError, InputError
from schemas.messages.dead_letters import DeadLetter
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.problems.days import DaysPlan, DaysProblem, single_day
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_plan import VrpPlan
from schemas.tables.documents import read_json
from schemas.topics import Topic
from streams.bus.connection import open_bus
from streams.bus.follower import Follower, follow
from streams.plans.history import read_updates

_ANSWER_S = 30
_ENDS = ("finished", "closed")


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
    """Print the plan's next update, or with `watch` all until it ends. Raises InputError if it is refused."""
    PlanCommand.decode(command.encode())  # refuses one that is too large
    async with open_bus() as bus, follow(bus, [Topic.PLAN_UPDATES, Topic.DEAD_LETTERS]) as answers:
        if command.kind == "close":  # an ended plan would not answer
            history = await read_updates(bus, command.plan_id)
            if history and history[-1].kind in _ENDS:
                return _show(history[-1:], as_json)
        await bus.send(Topic.PLANS, command.plan_id, command)
        try:
            async with asyncio.timeout(_ANSWER_S):
                updates = await _next_updates(answers, command)
        except TimeoutError:
            raise FleetwireError(
                f"the command is sent, but no update came in {_ANSWER_S} s: "
                "either it repeats an earlier one and changes nothing, or no agent is running"
            ) from None
        _show(updates, as_json)
        while watch and updates[-1].kind not in _ENDS:
            updates = await _next_updates(answers, command)
            _show(updates, as_json)


async def _next_updates(answers: Follower, command: PlanCommand) -> list[PlanUpdate]:
    updates: list[PlanUpdate] = []
    while not updates:
        for topic, _, records in await answers.poll():
            for record in records:
                if topic == Topic.DEAD_LETTERS:
                    _raise_if_refused(command, DeadLetter.decode(record.value))
                elif record.key == command.plan_id.encode():
                    updates.append(PlanUpdate.decode(record.value))
    return updates


def _raise_if_refused(command: PlanCommand, letter: DeadLetter) -> None:
    """The letter of a large command holds only a part of it."""
    if letter.key_base64 == b64encode(command.plan_id.encode()).decode():
        refused = b64decode(letter.value_base64 or "")
        if refused and command.encode().startswith(refused):
            raise InputError(plain(letter.reason))


def _show(updates: Sequence[PlanUpdate], as_json: bool) -> None:
    for update in updates:
        if as_json:
            print_json(update.model_dump(mode="json", exclude_none=True))
            continue
        why = f" ({', '.join(update.causes)})" if update.causes else ""
        detail = f": {update.detail}" if update.detail else ""
        lines = [f"{update.plan_id} #{update.sequence} {update.kind}{why}{detail}"]
        lines += [f"  {change.vehicle_id}: {' '.join(map(str, change.after))}" for change in update.changes]
        lines += [f"  unassigned {entry.order}: {entry.detail}" for entry in update.unassigned]
        print(plain("\n".join(lines)), flush=True)
