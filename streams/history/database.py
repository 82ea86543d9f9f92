"""The connection to the history's database, SQLite or PostgreSQL, and the migration of its tables."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from platformdirs import user_data_path

from schemas.errors import FleetwireError, InputError
from schemas.settings.history import HistorySettings
from schemas.settings.servers import ServerSettings

VERSION = "1"  # the revision of the newest migration
VERSION_TABLE = "history_version"

_LOCK = 0x666C6565  # any number that other programs in the database do not use
_POSTGRES = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}


class DatabaseDown(FleetwireError, ConnectionError):
    """The database cannot be used for the moment. The message holds no password and no stored text."""


def database_url(history: HistorySettings, servers: ServerSettings) -> str:
    """The setting, or else a file in the user's data folder for this Kafka and prefix."""
    if history.database_url:
        return history.database_url.get_secret_value()
    cluster = hashlib.sha256(servers.kafka_servers.encode()).hexdigest()[:8]
    return sqlite_url(user_data_path("fleetwire") / f"history-{servers.prefix}-{cluster}.sqlite")


def sqlite_url(file: Path) -> str:
    """The URL of a file, whatever characters its path holds."""
    return sa.URL.create("sqlite", database=str(file.absolute())).render_as_string()


class Database:
    """Connects on first use. Every method blocks, so call them in a thread."""

    def __init__(self, url: str) -> None:
        try:
            parsed = sa.make_url(url)
        except (sa.exc.ArgumentError, ValueError):
            raise InputError("FLEETWIRE_DATABASE_URL: it cannot be read as a URL") from None
        self._file: Path | None = None
        if parsed.get_backend_name() == "sqlite":
            if parsed.database in (None, "", ":memory:"):
                raise InputError("FLEETWIRE_DATABASE_URL: name a file, as in sqlite:///history.sqlite")
            self._file = Path(parsed.database or "").absolute()
            self.address = sqlite_url(self._file)
            self._engine = _sqlite(self.address)
        else:
            query = {name: value for name, value in parsed.query.items() if "password" not in name}
            place = parsed.username, None, parsed.host, parsed.port, parsed.database, query
            self.address = sa.URL.create("postgresql", *place).render_as_string()  # fit to show
            self._engine = _postgres(parsed)
        self._migrated = False

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction that no other writer overlaps. The first one creates or upgrades the tables."""
        with self._outages():
            if self._file and not self._migrated:
                self._file.parent.mkdir(parents=True, exist_ok=True)
                self._file.touch(0o600)  # it holds personal details
            with self._engine.begin() as connection:
                lock = "BEGIN IMMEDIATE" if self._file else f"SELECT pg_advisory_xact_lock({_LOCK})"
                connection.exec_driver_sql(lock)
                if not self._migrated:
                    self._migrate(connection)
                yield connection
            self._migrated = True

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A transaction that sees the database as of one instant, and holds up no writer."""
        if self._file and not self._file.is_file():
            raise DatabaseDown(
                f"there is no history in {self._file}; the agents write it, and machines can share it "
                "only through PostgreSQL (FLEETWIRE_DATABASE_URL)"
            )
        with self._outages(), self._engine.begin() as connection:
            snapshot = "BEGIN" if self._file else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            connection.exec_driver_sql(snapshot)
            if self._stored_version(connection) != VERSION:
                raise DatabaseDown(f"the agents have yet to set up the history in {self.address}")
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    def _stored_version(self, connection: sa.Connection) -> str | None:
        if not sa.inspect(connection).has_table(VERSION_TABLE):
            return None
        found: str | None = connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
        if found and not (found.isdecimal() and int(found) <= int(VERSION)):
            raise DatabaseDown(
                f"the history in {self.address} has version {found}, "
                f"newer than this Fleetwire reads ({VERSION})"
            )
        return found

    def _migrate(self, connection: sa.Connection) -> None:
        if self._stored_version(connection) == VERSION:
            return
        from alembic import command, config  # slow to import, and seldom needed

        options = config.Config(attributes={"connection": connection})
        options.set_main_option("script_location", "streams.history:migrations")
        command.upgrade(options, "head")

    @contextmanager
    def _outages(self) -> Iterator[None]:
        """Only a value that the database refuses is the data's fault. All else is for an operator to mend."""
        try:
            yield
        except DatabaseDown:
            raise
        except (sa.exc.DataError, OverflowError) as error:
            raise InputError(f"the database refuses a value: {_cause(error)}") from None
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, OSError) as error:
            self._migrated = False  # it may come back empty, or from an old backup
            if self._file:
                self._engine.dispose()
            raise DatabaseDown(f"cannot use the history in {self.address}: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    return str(getattr(error, "orig", error)).partition("\n")[0]


def _sqlite(url: str) -> sa.Engine:
    engine = sa.create_engine(
        url, connect_args={"timeout": 10, "isolation_level": None}, hide_parameters=True
    )

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "secure_delete = ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _postgres(url: sa.URL) -> sa.Engine:
    options = {name: value for name, value in _POSTGRES.items() if name not in url.query}
    return sa.create_engine(
        url.set(drivername="postgresql+psycopg"),
        connect_args=options,
        pool_pre_ping=True,
        hide_parameters=True,
    )
