"""Redis commands that take effect together, and only if nothing has changed under the writer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from redis.asyncio import Redis

Argument = bytes | str | float
Command = tuple[Argument, ...]

CHUNK = 2_000  # Lua unpacks at most 8,000 arguments at once

# Runs the commands in ARGV from `i` on, each after its length.
RUN_COMMANDS = """
while i <= #ARGV do
  local length = tonumber(ARGV[i])
  redis.call(unpack(ARGV, i + 1, i + length))
  i = i + length + 1
end
return 1
"""

# ARGV: the number of conditions; each as its length, a command and the reply that it must give; the commands.
_WRITE_IF = f"""
local i = 2
for _ = 1, tonumber(ARGV[1]) do
  local length = tonumber(ARGV[i])
  if (redis.call(unpack(ARGV, i + 1, i + length)) or '') ~= ARGV[i + length + 1] then return 0 end
  i = i + length + 2
end
{RUN_COMMANDS}"""


@dataclass
class Write:
    """Commands for one atomic step. Those with the same name and key become one."""

    commands: dict[Command, list[Argument]] = field(default_factory=dict)

    def add(self, command: Argument, key: Argument, *args: Argument) -> None:
        self.commands.setdefault((command, key), []).extend(args)

    @classmethod
    def of(cls, commands: Iterable[Command]) -> "Write":
        write = cls()
        for command in commands:
            write.add(*command)
        return write

    def arguments(self) -> list[Argument]:
        """For RUN_COMMANDS."""
        packed: list[Argument] = []
        for head, args in self.commands.items():
            for start in range(0, len(args) or 1, CHUNK):
                part = args[start : start + CHUNK]
                packed += [len(part) + 2, *head, *part]
        return packed


async def write_if(redis: Redis, conditions: Mapping[Command, Argument], write: Write) -> bool:
    """Write if each command of `conditions` gives its reply, where "" stands for none. Says if it did."""
    checks = [part for command, reply in conditions.items() for part in (len(command), *command, reply)]
    return bool(await redis.register_script(_WRITE_IF)(args=[len(conditions), *checks, *write.arguments()]))
