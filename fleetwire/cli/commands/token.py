"""`fleetwire token`: the secret and the scoped tokens of the HTTP gateway."""

from typing import Annotated, Literal

import typer

from fleetwire.cli.terminal import JsonFlag, note, print_json


def secret() -> None:
    """Print a new value for FLEETWIRE_TOKEN_SECRET."""
    from fleetwire.gateway.access.tokens import new_secret

    print(new_secret())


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
        note(f"To revoke it, add {grant.token_id} to FLEETWIRE_REVOKED_TOKENS.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Make tokens for the HTTP gateway.", no_args_is_help=True)
    group.command()(secret)
    group.command()(create)
    app.add_typer(group, name="token")
