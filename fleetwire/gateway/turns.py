"""One thread for all work on the weights, in which short work does not wait for long work."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from itertools import count
from typing import Any, Literal, TypeVar

T = TypeVar("T")
Kind = Literal["change", "short", "long"]


class Turns:
    """Changes go first, and the rest in order of arrival. Long work calls `give_way` to let short work by."""

    def __init__(self) -> None:
        self._queues: dict[Kind, deque[tuple[int, Future[Any], Callable[[], Any]]]] = {
            "change": deque(),
            "short": deque(),
            "long": deque(),
        }
        self._tickets, self._arrived = count(), threading.Condition()
        self._in_long_work = self._closed = False
        threading.Thread(target=self._serve, name="routing", daemon=True).start()

    def submit(self, kind: Kind, work: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        with self._arrived:
            self._queues[kind].append((next(self._tickets), future, work))
            self._arrived.notify()
        return future

    def waiting(self, kind: Kind) -> int:
        return len(self._queues[kind])

    def give_way(self, *_: object) -> None:
        """From within long work, run the short work that waits. No change is applied meanwhile."""
        if self._in_long_work:
            self._in_long_work = False
            for _turn in range(self.waiting("short")):
                self._run("short")
            self._in_long_work = True

    def close(self) -> None:
        """End the thread after the work in hand."""
        with self._arrived:
            self._closed = True
            self._arrived.notify()

    def _serve(self) -> None:
        while True:
            with self._arrived:
                self._arrived.wait_for(lambda: self._closed or any(self._queues.values()))
                if self._closed:
                    return
                kinds = [kind for kind, queue in self._queues.items() if queue]
                kind = min(kinds, key=lambda kind: (kind != "change", self._queues[kind][0][0]))
            self._in_long_work = kind == "long"
            self._run(kind)

    def _run(self, kind: Kind) -> None:
        _, future, work = self._queues[kind].popleft()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)
