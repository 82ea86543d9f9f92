"""Decorators for the kernels that only other kernels call, and that allocate nothing.

With no reference counting and no wrapper for Python, they compile in a fraction of the time.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from graphstore.jit import kernel

Function = TypeVar("Function", bound=Callable[..., Any])

wide = cast(Callable[[Any], int], np.int64)  # so that a callee is compiled for one type of integer


def inner(function: Function) -> Function:
    return kernel(_nrt=False, no_cpython_wrapper=True, cache=False)(function)


def inlined(function: Function) -> Function:
    """For hot code, where passing a tuple of many arrays would cost more than the work."""
    return kernel(_nrt=False, no_cpython_wrapper=True, cache=False, forceinline=True)(function)
