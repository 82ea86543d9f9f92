"""`fleetwire tail`, `fleetwire status` and `fleetwire dead-letters`."""

from typing import Annotated

import typer

from fleetwire.cli.terminal import JsonFlag

SourceTopic = Annotated[str | None, typer.Option("--topic", help="Only letters from this topic.")]
Since = Annotated[str | None, typer.Option(help="Only from the last while, such as 30m or 2h.")]


def tail(
    topics: Annotated[list[str], typer.Argument(help="Such as reroutes, alerts or results.")],
    key: Annotated[str | None, typer.Option(help="Only this vehicle, event or job.")] = None,
    last: Annotated[int, typer.Option(min=0, help="Start this many records back in each partition.")] = 0,
    from_start: Annotated[bool, typer.Option("--from-start", help="Start at the oldest record.")] = False,
    follow: Annotated[bool, typer.Option(help="Keep waiting for new records.")] = True,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the messages on topics as they arrive."""
    import asyncio
    from contextlib import suppress

    from fleetwire.operations.tail import Selection, print_messages

    with suppress(KeyboardInterrupt):
        asyncio.run(print_messages(Selection(topics, key, last, from_start, follow, count), as_json))


def status(as_json: JsonFlag = False) -> None:
    """Show processes, lag, jobs and unsafe settings. Exits with 1 unless agents and workers are ready."""
    import asyncio

    from fleetwire.operations.status import print_status

    if not asyncio.run(print_status(as_json)):
        raise typer.Exit(1)


def list_letters(topic: SourceTopic = None, since: Since = None, as_json: JsonFlag = False) -> None:
    """List refused messages, oldest first, with the reason for each."""
    import asyncio

    from fleetwire.operations.dead_letters import print_letters

    asyncio.run(print_letters(topic, since, as_json))


def replay_letters(
    ids: Annotated[list[str] | None, typer.Argument(help="As `list` shows them.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every letter that the options select.")] = False,
    topic: SourceTopic = None,
    since: Since = None,
    as_json: JsonFlag = False,
) -> None:
    """Send refused messages to their topics again, byte for byte."""
    import asyncio

    from fleetwire.operations.dead_letters import replay

    if bool(ids) == everything:
        raise typer.BadParameter("give either ids or --all")
    asyncio.run(replay(ids or [], topic, since, as_json))


def register(app: typer.Typer) -> None:
    app.command()(tail)
    app.command()(status)
    letters = typer.Typer(help="List and replay refused messages.", no_args_is_help=True)
    letters.command("list")(list_letters)
    letters.command("replay")(replay_letters)
    app.add_typer(letters, name="dead-letters")
