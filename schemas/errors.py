"""The two kinds of failure that users see as a message instead of a traceback."""

from pydantic import ValidationError

_MAX_PROBLEMS_SHOWN = 5


class FleetwireError(Exception):
    """The work could not be done. The CLI exits with 1."""


class InputError(FleetwireError, ValueError):
    """The user's input is at fault, and the message names the cause and place. The CLI exits with 2."""


def describe(error: ValidationError) -> str:
    """Turn a validation error into one line, such as `stops[2].lat: Input should be ...`."""
    problems = error.errors(include_url=False, include_input=False)
    lines = []
    for problem in problems[:_MAX_PROBLEMS_SHOWN]:
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
        cause = problem["msg"].removeprefix("Value error, ")
        lines.append(f"{place.lstrip('.')}: {cause}" if place else cause)
    if len(problems) > _MAX_PROBLEMS_SHOWN:
        lines.append(f"and {len(problems) - _MAX_PROBLEMS_SHOWN} more")
    return "; ".join(lines)
