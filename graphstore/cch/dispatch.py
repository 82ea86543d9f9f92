"""Calls a kernel without working out the types of its arguments, which can take longer than it runs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def undispatched(kernel: Kernel) -> Kernel:
    """Nothing is checked after the first call, so every call must pass the same types, as one site does."""
    compiled: Callable[..., Any] | None = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled:
            return compiled(*arguments)
        result = kernel(*arguments)
        overloads = list(getattr(kernel, "overloads", {}).values())  # none when numba is switched off
        compiled = overloads[0].entry_point if len(overloads) == 1 else kernel
        return result

    return cast(Kernel, call)
