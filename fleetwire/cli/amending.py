"""Lets a `plan` command's options win over its file."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from schemas.base import Model

Problem = TypeVar("Problem", bound="Model")


def amended(problem: Problem, fields: Mapping[str, Any], solver: Mapping[str, Any]) -> Problem:
    """A value of None changes nothing. Raises InputError."""
    document = dict(problem) | _given(fields)
    return problem.parse(document | {"solver": dict(document["solver"]) | _given(solver)}, "options")


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
