"""Runs the migrations inside the transaction that `Database` hands over."""

from alembic import context

from streams.history.database import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
