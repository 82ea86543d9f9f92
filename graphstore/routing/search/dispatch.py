"""Calls a kernel without working out the types of its arguments, which can take longer than it runs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def undispatched(kernel: Kernel) -> Kernel:
    """Nothing is checked after the first call, so every call must pass the same types, as one site does."""
    overloads = getattr(kernel, "overloads", {})  # none when numba is switched off

    def call(*arguments: Any) -> Any:
        if len(overloads) == 1:
            return next(iter(overloads.values())).entry_point(*arguments)
        return kernel(*arguments)

    return cast(Kernel, call)
