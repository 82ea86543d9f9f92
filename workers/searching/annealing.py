"""The pacing of an annealing search between its calls to a kernel, for delivery days and restocking."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from math import inf
from typing import TypeVar

from workers.context import JobContext
from workers.searching.stopping import StopRule

T = TypeVar("T")


def stop_rule(seconds: float, iterations: int | None, enough: int) -> StopRule:
    """With no `iterations` asked for, a search ends after `enough`, so that small problems answer at once."""
    return StopRule(None if seconds == inf else seconds, enough if iterations is None else iterations)


def batches(rule: StopRule, size: int, cancelled: Callable[[], bool]) -> Iterator[tuple[int, float]]:
    """Yield how many iterations to run next, and how far the search has come, from 0 to 1."""
    began, done = rule.clock(), 0
    total = 2**62 if rule.iterations is None else rule.iterations
    seconds = inf if rule.seconds is None else rule.seconds
    while done < total and (spent := rule.clock() - began) < seconds and not cancelled():
        yield min(size, total - done), max(done / total, spent / seconds)
        done += size


def cooled(first: float, last: float, progress: float) -> float:
    return float(first * (last / first) ** progress)


def on_threads(search: Callable[[JobContext], T], context: JobContext) -> list[T]:
    """Run an independent search on each of the job's threads. Only the calling thread's reports progress."""
    silent = replace(context, report=lambda progress: None)
    with ThreadPoolExecutor(context.threads) as pool:
        seeds = (context.seed + 7919 * thread for thread in range(1, context.threads))
        others = [pool.submit(search, replace(silent, seed=seed)) for seed in seeds]
        return [search(context), *(other.result() for other in others)]
