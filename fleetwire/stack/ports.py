"""Free ports on loopback.

A server takes its port some seconds after it is chosen, and another stack may choose meanwhile. So choosing
binds the UDP port of the same number, as a lock that the system releases when this process ends.
"""

import random
import socket

HOST = "127.0.0.1"

# Below the ports that the system gives to outgoing connections, which could take one during a restart.
_SPARE = range(20_000, 32_000)
_LOCKS_KEPT = 64  # more than a stack has ports

_locks: dict[int, socket.socket] = {}
_given: set[int] = set()


def free_port(usual: int | None = None) -> int:
    """`usual` if nothing listens there and no other stack has chosen it, else another."""
    if usual and _take(usual):
        return usual
    while (port := random.SystemRandom().choice(_SPARE)) in _given or not _take(port):
        pass
    _given.add(port)
    return port


def _take(port: int) -> bool:
    lock = _locks.pop(port, None) or socket.socket(type=socket.SOCK_DGRAM)
    try:
        if not lock.getsockname()[1]:
            lock.bind((HOST, port))
        with socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((HOST, port))
    except OSError:
        lock.close()
        return False
    _locks[port] = lock
    if len(_locks) > _LOCKS_KEPT:
        _locks.pop(next(iter(_locks))).close()
    return True
