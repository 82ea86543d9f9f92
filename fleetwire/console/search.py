"""Finds vehicles and orders by any part of their id or details, in any case and without accents."""

import asyncio
import math
import time
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from fleetwire.console.activity import Json
from fleetwire.gateway.backend import Backend
from schemas.messages.plan_view import PlanView
from streams.plans.reader import read_plan
from streams.vehicles.layout import VehicleKeys

MATCHES = 6  # of each kind

_PLANS = 20
_FRESH_S = 3


class Entry(NamedTuple):
    """Something to find."""

    name: str  # folded, as is `text`
    text: str
    found: Any


def fold(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return letters if letters.isascii() else "".join(c for c in letters if not unicodedata.combining(c))


def best_matches(entries: Iterable[Entry], query: str) -> list[Any]:
    """Those that have every word: the exact name first, then names that hold the query, short before long."""
    query = fold(query).strip()
    words = query.split()
    matches = [entry for entry in entries if all(word in entry.text for word in words)]
    matches.sort(key=lambda entry: (query not in entry.name, len(entry.name), entry.name))
    return [entry.found for entry in matches[:MATCHES]]


def order_entries(plan: PlanView) -> list[Entry]:
    stops = (stop for vehicle in plan.vehicles for stop in vehicle.stops)
    details = {str(left.order): left.details for left in plan.unassigned}
    details |= {stop.order_id: stop.details for stop in stops if stop.order_id and stop.kind != "transfer"}
    entries = []
    for order_id, texts in details.items():
        known = texts or {}
        shown = " · ".join(known[name] for name in ("recipient", "address") if name in known)
        found = {"plan_id": plan.plan_id, "order_id": order_id, "text": shown}
        entries.append(Entry(fold(order_id), fold(" ".join([order_id, *known.values()])), found))
    return entries


class Finder:
    """Keeps what it has read for a moment, since each letter typed is a search."""

    def __init__(self, backend: Backend) -> None:
        self._bus = backend.bus
        self._read_at = -math.inf
        self._reading = asyncio.Lock()
        self._vehicles: list[Entry] = []
        self._plans: dict[tuple[str, int], tuple[list[str], list[Entry]]] = {}  # by id and sequence

    async def find(self, query: str, plans: Sequence[Json]) -> dict[str, list[Any]]:
        """`plans` are those whose orders count, as the desk lists them."""
        async with self._reading:
            if time.monotonic() > self._read_at + _FRESH_S:
                await self._read(plans[:_PLANS])
                self._read_at = time.monotonic()
        orders = (entry for _, entries in self._plans.values() for entry in entries)
        return {"vehicles": best_matches(self._vehicles, query), "orders": best_matches(orders, query)}

    async def _read(self, listed: Sequence[Json]) -> None:
        plans = {}
        for key in ((plan["plan_id"], plan["sequence"]) for plan in listed):
            if key in self._plans:
                plans[key] = self._plans[key]
            elif view := await read_plan(self._bus, key[0]):
                plans[key] = ([each.vehicle_id for each in view.vehicles], order_entries(view))
        keys = VehicleKeys(self._bus.settings.key(""))
        ids = {vehicle_id for vehicle_ids, _ in plans.values() for vehicle_id in vehicle_ids}
        for known in (keys.positions, keys.statuses):
            stored: Any = await self._bus.redis.hkeys(known)
            ids.update(each.decode() for each in stored)
        self._plans, self._vehicles = plans, [Entry(fold(each), fold(each), each) for each in ids]
