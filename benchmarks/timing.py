"""Timing by the CPU clock, which other work on the machine disturbs less than the wall clock."""

import time
from collections.abc import Callable, Sequence


def cpu_ms(work: Callable[..., object], cases: Sequence[Sequence[object]] = ((),)) -> float:
    """The mean time of `work(*case)`, in milliseconds."""
    began = time.process_time()
    for case in cases:
        work(*case)
    return (time.process_time() - began) / len(cases) * 1e3
