"""`fleetwire token`: the secret and the scoped tokens of the HTTP gateway."""

from typing import Annotated, Literal

import typer

from fleetwire.cli.terminal import JsonFlag, note, print_json


def secret() -> None:
    """Print a new value for FLEETWIRE_TOKEN_SECRET."""
    from fleetwire.gateway.access.tokens import new_secret

    print(new_secret())


def webhook_secret() -> None:
    """Print a new value for FLEETWIRE_WEBHOOK_SECRET."""
    import base64
    import secrets

    print(f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}")


def create(
    scope: Annotated[
        Literal["ingest", "vehicle", "operator"],
        typer.Argument(help="ingest sends positions and road events; vehicle serves one; operator does all."),
    ],
    vehicle: Annotated[str | None, typer.Option(help="The vehicle that a `vehicle` token is for.")] = None,
    days: Annotated[
        float | None, typer.Option(min=0, max=36_500, help="Days until it expires. Without it, never.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print a token, signed with FLEETWIRE_TOKEN_SECRET."""
    from fleetwire.gateway.access.tokens import Scope, new_grant, sign
    from schemas.base import to_time
    from schemas.errors import InputError
    from schemas.settings.gateway import GatewaySettings

    key = GatewaySettings.load().token_secret
    if key is None:
        raise InputError("set FLEETWIRE_TOKEN_SECRET to the gateway's; `fleetwire token secret` makes one")
    grant = new_grant(Scope(scope), vehicle, None if days is None else days * 86_400)
    token = sign(grant, key.get_secret_value())
    if as_json:
        facts = {"token_id": grant.token_id, "scope": scope, "vehicle_id": vehicle}
        print_json({"token": token, **facts, "expires_at": grant.expires_at and to_time(grant.expires_at)})
    else:
        print(token)
        note(f"To revoke it, run `fleetwire token revoke {grant.token_id}`.")


def revoke(
    token: Annotated[str | None, typer.Argument(help="The token, or its id.")] = None,
    vehicle: Annotated[str | None, typer.Option(help="Every token made so far for this vehicle.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Have every gateway refuse a token from now on. None needs a restart."""
    import asyncio
    from datetime import UTC, datetime

    from fleetwire.gateway.access.tokens import token_id_of
    from schemas.messages.revocations import Revocation
    from schemas.topics import Topic
    from streams.bus.connection import open_bus

    token_id = None if token is None else token_id_of(token)
    revocation = Revocation.parse({"time": datetime.now(UTC), "token_id": token_id, "vehicle_id": vehicle})

    async def send() -> None:
        async with open_bus() as bus:
            await bus.send(Topic.REVOKED_TOKENS, revocation.key, revocation)

    asyncio.run(send())
    if as_json:
        print_json(revocation)
    else:
        note(f"Revoked token {token_id}." if token_id else f"Revoked the tokens of vehicle {vehicle}.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Make and revoke tokens for the HTTP gateway.", no_args_is_help=True)
    group.command()(secret)
    group.command()(create)
    group.command()(revoke)
    group.command()(webhook_secret)
    app.add_typer(group, name="token")
