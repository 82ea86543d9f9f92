"""Request rates, as a token bucket for each client."""

import time
from collections import OrderedDict

from schemas.clock import Clock

BURST_S = 2
_MAX_CLIENTS = 100_000


class RateLimiter:
    """Lets each client keep up `per_s` requests a second, and save up `BURST_S` seconds of them."""

    def __init__(self, per_s: float, clock: Clock = time.monotonic) -> None:
        self.per_s = per_s
        self._capacity = max(1.0, per_s * BURST_S)
        self._clock = clock
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()  # (allowance, as of when)

    def admit(self, client: str) -> bool:
        now = self._clock()
        allowance, then = self._buckets.pop(client, (self._capacity, now))
        allowance = min(self._capacity, allowance + (now - then) * self.per_s)
        admitted = allowance >= 1
        self._buckets[client] = (allowance - admitted, now)
        if len(self._buckets) > _MAX_CLIENTS:
            self._buckets.popitem(last=False)  # the longest idle, whose bucket has filled again
        return admitted
