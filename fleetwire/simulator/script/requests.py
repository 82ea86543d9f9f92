"""The jobs that a fleet's office asks for, each kind in turn."""

import math
from typing import Any

import numpy as np

from fleetwire.simulator.script.addresses import Addresses
from schemas.messages.jobs import Job, JobKind

_KINDS: tuple[JobKind, ...] = ("route", "matrix", "vrp")
_WITHIN_M = 2_500
_ORDERS = 20
_VRP_TIME_LIMIT_S = 1


class Requests:
    def __init__(
        self, addresses: Addresses, start: float, every_s: float, random: np.random.Generator, run: str
    ) -> None:
        self._addresses = addresses
        self._every_s = every_s
        self._random = random
        self._run = run
        self._next = start if every_s else math.inf
        self._count = 0

    def due(self, now: float) -> list[Job]:
        """One of each kind at the start, so that a short run sees them all."""
        if now < self._next:
            return []
        self._next = now + self._every_s
        return [self._job() for _ in range(1 if self._count else len(_KINDS))]

    def _job(self) -> Job:
        kind = _KINDS[self._count % len(_KINDS)]
        self._count += 1
        centre = self._addresses.any(self._random)
        distances_m = self._random.uniform(200, _WITHIN_M, _ORDERS)
        points = [self._addresses.about(away_m, centre, self._random).model_dump() for away_m in distances_m]
        problem: dict[str, Any]
        if kind == "route":
            problem = {"origin": centre.model_dump(), "stops": points[:1]}
        elif kind == "matrix":
            problem = {"sources": points[:10], "targets": points[10:]}
        else:
            orders = [point | {"quantity": int(self._random.integers(1, 10))} for point in points]
            problem = {
                "depot": centre.model_dump(),
                "vehicles": [{"capacity": 45, "count": 5}],
                "orders": orders,
                "length_weight": 1,
            }
        limit_s = _VRP_TIME_LIMIT_S if kind == "vrp" else None
        return Job(
            job_id=f"sim-{self._run}-{kind}-{self._count}", kind=kind, problem=problem, time_limit_s=limit_s
        )
