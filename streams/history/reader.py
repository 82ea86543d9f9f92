"""Reads the history for the gateway and the CLI."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, TypeVar

import sqlalchemy as sa
from redis.asyncio import Redis

from schemas.messages.report import OrderRecord, Report
from schemas.settings.history import HistorySettings
from schemas.settings.servers import ServerSettings
from streams.bus.clients import OUTAGES, connect_redis
from streams.history.database import Database, DatabaseDown
from streams.history.queries import Scope, read_orders, read_report

ADDRESS_KEY = "history:address"  # in Redis: where the agents write, without the password
MAX_READERS = 4

T = TypeVar("T")


class HistoryReader:
    """With no `url` and no FLEETWIRE_DATABASE_URL, it asks Redis where the agents write.

    Its methods raise DatabaseDown.
    """

    def __init__(self, servers: ServerSettings, redis: Redis, url: str | None = None) -> None:
        setting = HistorySettings.load().database_url
        url = url or (setting.get_secret_value() if setting else None)
        self._servers, self._redis = servers, redis
        self._named = Database(url) if url else None
        self._found: dict[bytes, Database] = {}
        self._turns = asyncio.Semaphore(MAX_READERS)  # a database that hangs must not take every thread

    async def report(self, scope: Scope) -> Report:
        return await self._read(lambda connection, fleet: read_report(connection, fleet, scope))

    async def orders(self, scope: Scope, order_id: str | None = None) -> list[OrderRecord]:
        return await self._read(lambda connection, fleet: read_orders(connection, fleet, scope, order_id))

    async def order(self, plan_id: str, order_id: str) -> OrderRecord | None:
        return next(iter(await self.orders(Scope(plan_id), order_id)), None)

    def close(self) -> None:
        for database in filter(None, (self._named, *self._found.values())):
            database.close()

    async def _read(self, query: Callable[[sa.Connection, str], T]) -> T:
        database = self._named or await self._find()

        def run() -> T:
            with database.reading() as connection:
                return query(connection, self._servers.prefix)

        async with self._turns:
            return await asyncio.to_thread(run)

    async def _find(self) -> Database:
        try:
            address: Any = await self._redis.get(self._servers.key(ADDRESS_KEY))
        except OUTAGES:
            raise DatabaseDown(
                f"cannot ask Redis at {self._servers.redis_address} where the history is; "
                "start `fleetwire up`, or set FLEETWIRE_DATABASE_URL, as in "
                "sqlite:///fleetwire-data/history.sqlite"
            ) from None
        if address is None:
            raise DatabaseDown("no agents have said where the history is; set FLEETWIRE_DATABASE_URL")
        if address not in self._found:
            self._found[address] = Database(address.decode())
        return self._found[address]


@asynccontextmanager
async def open_history(servers: ServerSettings) -> AsyncIterator[HistoryReader]:
    """A reader with connections of its own."""
    async with connect_redis(servers) as redis:
        history = HistoryReader(servers, redis)
        try:
            yield history
        finally:
            history.close()
