"""Terminal output: results on stdout, progress on stderr, and users' text never read as markup."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON only, one object a line.")]

_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(10), *range(11, 32), *range(127, 160))}


def plain(text: object) -> str:
    """Show control characters instead of letting the terminal obey them."""
    return str(text).translate(_CONTROLS)


def print_json(value: Any) -> None:
    """Print a model or plain data as one line."""
    from pydantic_core import to_json

    print(to_json(value).decode(), flush=True)


def note(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(*header, title=title and plain(title), title_justify="left", box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*("" if cell is None else plain(cell) for cell in row))
    width = None if sys.stdout.isatty() else 200
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


@contextmanager
def progress() -> Iterator[Callable[..., None]]:
    """Like `stages`, and while numba compiles a kernel, that is shown too."""
    from fleetwire.cli.compiling import on_compile

    with stages() as show, on_compile(lambda name: show("compiling kernels (first run only):", name)):
        yield show


@contextmanager
def stages() -> Iterator[Callable[..., None]]:
    """Yield `show(stage, detail="")`: a spinner on a terminal, otherwise one line for each new stage."""
    if not sys.stderr.isatty():
        seen = set()

        def print_once(stage: str, detail: str = "") -> None:
            if stage not in seen:
                seen.add(stage)
                note(f"{stage} {detail}".rstrip())

        yield print_once
        return

    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("starting") as status:
        yield lambda stage, detail="": status.update(Text(plain(f"{stage} {detail}")))
