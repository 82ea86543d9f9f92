"""The `fleetwire` command. Command modules import their work lazily, so that `--help` answers at once."""

import gc
import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from fleetwire.cli import commands

_GROUPS = {
    "network": "Build and inspect road networks.",
    "plan": "Solve a planning problem from a file.",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fleetwire {version('fleetwire')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Live routing and planning for delivery fleets, on Kafka."""


def build_app() -> typer.Typer:
    """Collect the commands. A module with `GROUP = "plan"` registers on that group."""
    app = typer.Typer(
        callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    groups = {name: typer.Typer(help=text, no_args_is_help=True) for name, text in _GROUPS.items()}
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        module.register(groups[module.GROUP] if hasattr(module, "GROUP") else app)
    for name, group in groups.items():
        app.add_typer(group, name=name)
    return app


def main() -> None:
    """Exit with 0 when done, 1 on failure, and 2 on bad usage or input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # JSON is UTF-8 in any locale. A terminal keeps its own encoding.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    try:
        build_app()(prog_name="fleetwire")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        from schemas.errors import FleetwireError, InputError

        if not isinstance(error, FleetwireError | OSError):
            raise
        print(f"error: {error}", file=sys.stderr)
        bad_input = InputError | FileNotFoundError | IsADirectoryError | NotADirectoryError
        sys.exit(2 if isinstance(error, bad_input) else 1)
    finally:
        gc.freeze()  # spares the interpreter a search for cycles as it exits
