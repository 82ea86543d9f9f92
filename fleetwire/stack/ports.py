"""Free ports on loopback."""

import random
import socket

HOST = "127.0.0.1"

# Below the ports that the system gives to outgoing connections, which could take one during a restart.
_SPARE = range(20_000, 32_000)
_given: set[int] = set()


def _is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


def free_port(usual: int | None = None) -> int:
    """`usual` if nothing listens there, else another."""
    if usual and _is_free(usual):
        return usual
    while (port := random.SystemRandom().choice(_SPARE)) in _given or not _is_free(port):
        pass
    _given.add(port)
    return port
