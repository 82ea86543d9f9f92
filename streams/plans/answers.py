"""Sends a command about a plan, and waits for the update that answers it."""

import time
import uuid
from base64 import b64decode, b64encode
from collections.abc import AsyncGenerator

from schemas.errors import InputError
from schemas.messages.dead_letters import DeadLetter
from schemas.messages.plans import PlanCommand, PlanUpdate
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.follower import follow
from streams.plans.history import read_updates

ENDS = ("finished", "closed")


async def send_and_follow(bus: Bus, command: PlanCommand, wait_s: float) -> AsyncGenerator[PlanUpdate, None]:
    """Yield the command's own answer, then the plan's later updates until it ends.

    Raises InputError if the command is refused. It yields nothing if Kafka has the command, but no
    answer has come in `wait_s`.
    """
    may_repeat = command.command_id is not None
    command = command.model_copy(update={"command_id": command.command_id or uuid.uuid4().hex})
    encoded = command.encode()
    PlanCommand.decode(encoded)  # refuses one that is too large
    async with follow(bus, [Topic.PLAN_UPDATES, Topic.DEAD_LETTERS]) as follower:
        last = await _earlier_answer(bus, command) if may_repeat or command.kind == "close" else None
        if last:
            yield last
        else:
            await bus.send(Topic.PLANS, command.plan_id, command)
        give_up_at = time.monotonic() + wait_s
        while last.kind not in ENDS if last else time.monotonic() < give_up_at:
            for topic, _, records in await follower.poll(min(wait_s, 1.0)):
                for record in records:
                    if topic == Topic.DEAD_LETTERS:
                        _raise_if_refused(command.plan_id, encoded, DeadLetter.decode(record.value))
                    elif record.key == command.plan_id.encode():
                        update = PlanUpdate.decode(record.value)
                        if update.sequence > last.sequence if last else _answers(update, command):
                            yield (last := update)


def _answers(update: PlanUpdate, command: PlanCommand) -> bool:
    """An ended plan does not answer `close`."""
    return update.command_id == command.command_id or (command.kind == "close" and update.kind in ENDS)


async def _earlier_answer(bus: Bus, command: PlanCommand) -> PlanUpdate | None:
    updates = await read_updates(bus, command.plan_id)
    own = [update for update in updates if update.command_id == command.command_id]
    return next((update for update in own + updates[-1:] if _answers(update, command)), None)


def _raise_if_refused(plan_id: str, encoded: bytes, letter: DeadLetter) -> None:
    """The letter of a large command holds only its first part, which has the `command_id`."""
    if letter.key_base64 == b64encode(plan_id.encode()).decode():
        refused = b64decode(letter.value_base64 or "")
        if refused and encoded.startswith(refused):
            raise InputError(letter.reason)
