"""`fleetwire contracts`: the schemas, API descriptions and reference page."""

from pathlib import Path
from typing import Annotated

import typer

from fleetwire.cli.terminal import note


def contracts(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")] = Path("docs"),
    check: Annotated[bool, typer.Option("--check", help="Write nothing; fail if a file is stale.")] = False,
) -> None:
    """Write AsyncAPI, OpenAPI, JSON Schemas and the reference page."""
    from fleetwire.contracts.documents import stale_documents
    from schemas.errors import FleetwireError

    stale = stale_documents(out)
    if check and stale:
        raise FleetwireError(f"run `fleetwire contracts` to update {', '.join(map(str, stale))}")
    for path, text in stale.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        note(f"wrote {path}")


def register(app: typer.Typer) -> None:
    app.command()(contracts)
