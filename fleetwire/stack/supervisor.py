"""Child processes that are restarted when they die, and that cannot outlive this process."""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from schemas.errors import FleetwireError

_STOP_S = 15
_MAX_LOG_BYTES = 64 * 2**20


@dataclass
class Child:
    """A program to keep running."""

    name: str
    command: Sequence[str]
    is_ready: Callable[[], bool]
    environment: Mapping[str, str] = field(default_factory=dict)  # added to this process's
    process: subprocess.Popen[bytes] | None = None
    restart: bool = False  # set once it has been ready: a failure to start is reported instead
    started: float = 0.0
    delay_s: float = 0.0


class Supervisor:
    """A context manager. Each child writes to `logs/NAME.log`.

    The children share a process group with a shell that waits on a pipe from us, then kills the group. So
    they go even when we are killed outright, and Ctrl-C reaches only us, who stop them in order.
    """

    def __init__(self, logs: Path, notify: Callable[[str], None] = lambda text: None) -> None:
        self.children: dict[str, Child] = {}
        self._logs = logs
        self._notify = notify
        self._lock = threading.Lock()
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        self._logs.mkdir(parents=True, exist_ok=True)
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", "trap '' HUP INT TERM; read line; kill -9 0"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        try:
            for name in reversed(list(self.children)):
                self.stop(name)
        finally:
            self._guard.communicate()

    def log(self, name: str) -> Path:
        return self._logs / f"{name}.log"

    def start(self, *children: Child) -> None:
        with self._lock:
            for child in children:
                self.children[child.name] = child
                self._spawn(child)

    def wait_ready(self, *names: str, timeout_s: float = 900) -> None:
        """Raises FleetwireError, with the end of its log, if a child dies before it is first ready."""
        deadline = time.monotonic() + timeout_s
        waiting = [self.children[name] for name in names]
        while waiting:
            for child in list(waiting):
                if child.is_ready():
                    child.restart = True
                    waiting.remove(child)
                elif not child.restart and child.process and child.process.poll() is not None:
                    raise self._failure(child, f"exited with status {child.process.returncode}")
                elif time.monotonic() > deadline:
                    raise self._failure(child, f"was not ready after {timeout_s:.0f} s")
            time.sleep(0.1 if waiting else 0)

    def stop(self, *names: str) -> None:
        """Ask them to end, all at once, and kill those that take too long."""
        with self._lock:
            processes = [child.process for name in names if (child := self.children.pop(name, None))]
        for process in filter(None, processes):
            process.terminate()
            process.send_signal(signal.SIGCONT)
        for process in filter(None, processes):
            with suppress(subprocess.TimeoutExpired):
                process.wait(_STOP_S)
            process.kill()
            process.wait()

    def _failure(self, child: Child, what: str) -> FleetwireError:
        lines = self.log(child.name).read_text(errors="replace").splitlines()[-8:]
        return FleetwireError("\n  ".join([f"{child.name} {what}. {self.log(child.name)} ends:", *lines]))

    def _spawn(self, child: Child) -> None:
        with self.log(child.name).open("ab") as log:
            child.process = subprocess.Popen(
                child.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | dict(child.environment),
                process_group=self._guard.pid,
            )
        child.started = time.monotonic()

    def _watch(self) -> None:
        while not self._closing.wait(0.2):
            with self._lock:
                for child in self.children.values():
                    with suppress(OSError):  # such as a full disk; the next round tries again
                        self._revive(child)
                        self._rotate(self.log(child.name))

    def _revive(self, child: Child) -> None:
        if not child.restart or child.process is None or child.process.poll() is None:
            return
        lived_s = time.monotonic() - child.started
        if lived_s >= child.delay_s:  # starts come further apart while they keep failing
            child.delay_s = 0 if lived_s > 60 else min(30, 2 * child.delay_s + 1)
            self._notify(f"{child.name} exited with status {child.process.returncode}; restarting it")
            self._spawn(child)

    @staticmethod
    def _rotate(log: Path) -> None:
        if log.stat().st_size > _MAX_LOG_BYTES:
            log.with_suffix(".old").write_bytes(log.read_bytes())
            os.truncate(log, 0)
