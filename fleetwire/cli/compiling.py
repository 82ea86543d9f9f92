"""Tells when numba compiles, which takes long enough on a first run to need a word."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class _Listener(event.Listener):
    def __init__(self, callback: Callable[[str], None]) -> None:
        self._callback = callback

    def on_start(self, begun: event.Event) -> None:
        function = begun.data["dispatcher"].py_func
        if not function.__module__.startswith("numba"):
            self._callback(function.__name__.strip("_"))

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def on_compile(callback: Callable[[str], None]) -> Iterator[None]:
    """Call back with the name of each kernel that is compiled; loading one from the cache does not count."""
    with event.install_listener("numba:compile", _Listener(callback)):
        yield
