"""`fleetwire submit` and `fleetwire cancel`."""

from pathlib import Path
from typing import Annotated

import typer

from fleetwire.cli.terminal import JsonFlag


def submit(
    file: Annotated[Path, typer.Argument(help="JSON: a whole job, or with --kind only its problem.")],
    kind: Annotated[str | None, typer.Option(help="route, matrix, vrp, days or restock.")] = None,
    job_id: Annotated[str | None, typer.Option("--id", help="By default the file's, or a new one.")] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds of solving.")] = None,
    seed: Annotated[int | None, typer.Option(help="Seed of the search.")] = None,
    wait: Annotated[bool, typer.Option(help="Wait for the outcome. Ctrl-C leaves the job running.")] = True,
    as_json: JsonFlag = False,
) -> None:
    """Send a job to the worker pools, and print its outcome."""
    import asyncio

    from fleetwire.operations.submit import read_job, send_job

    job = read_job(file, {"kind": kind, "job_id": job_id, "time_limit_s": time_limit, "seed": seed})
    asyncio.run(send_job(job, wait, as_json))


def cancel(
    job_id: Annotated[str, typer.Argument(help="A job that was sent.")], as_json: JsonFlag = False
) -> None:
    """Cancel a job, and print its outcome: for a search, the best that it had found."""
    import asyncio

    from fleetwire.operations.submit import cancel_job

    asyncio.run(cancel_job(job_id, as_json))


def register(app: typer.Typer) -> None:
    app.command()(submit)
    app.command()(cancel)
