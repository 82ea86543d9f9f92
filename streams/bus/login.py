"""Logging in to Kafka with OAuth, and telling a refused login from a broker that is down."""

import asyncio
import ssl
import time
from collections.abc import Mapping
from typing import Any

from aiokafka.abc import AbstractTokenProvider
from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError, SaslAuthenticationFailed, UnsupportedSaslMechanismError
from aiokafka.protocol.metadata import MetadataRequest

from schemas.settings.servers import ServerSettings


class OAuthTokens(AbstractTokenProvider):  # type: ignore[misc]
    """Tokens from a file that is kept fresh, or from the client credentials grant of RFC 6749."""

    def __init__(self, settings: ServerSettings) -> None:
        self._settings = settings
        self._token, self._renew_at = "", 0.0

    async def token(self) -> str:
        if self._settings.kafka_oauth_file:
            return self._settings.kafka_oauth_file.read_text().strip()
        if time.monotonic() >= self._renew_at:
            self._token, life_s = await self._ask()
            self._renew_at = time.monotonic() + life_s / 2
        return self._token

    def extensions(self) -> dict[str, str]:
        return dict(pair.split("=", 1) for pair in self._settings.kafka_oauth_extensions.split(",") if pair)

    async def _ask(self) -> tuple[str, float]:
        import httpx  # slow to import, and most fleets have no use for it here

        settings = self._settings
        assert settings.kafka_username and settings.kafka_password
        client_login = settings.kafka_username, settings.kafka_password.get_secret_value()
        form = {"grant_type": "client_credentials"}
        form |= {"scope": settings.kafka_oauth_scope} if settings.kafka_oauth_scope else {}
        try:
            async with httpx.AsyncClient(timeout=10) as client:
                reply = await client.post(str(settings.kafka_oauth_url), data=form, auth=client_login)
            if reply.status_code in (400, 401, 403):
                raise SaslAuthenticationFailed(f"FLEETWIRE_KAFKA_OAUTH_URL answered {reply.status_code}")
            fields = reply.raise_for_status().json()
            return str(fields["access_token"]), float(fields.get("expires_in", 60))
        except (httpx.HTTPError, ValueError, KeyError, TypeError) as error:
            raise ConnectionError(f"no token from FLEETWIRE_KAFKA_OAUTH_URL: {error!r}") from None


async def refusal(options: Mapping[str, Any]) -> str | None:
    """Why the first broker that answers turns these client options away. None if none does.

    aiokafka's clients report a refused login just as they do a broker that is down.
    """
    login = {
        name: value for name, value in options.items() if name.startswith(("sasl_", "ssl_", "security_"))
    }
    for host, _, port in (server.rpartition(":") for server in options["bootstrap_servers"]):
        connection = None
        try:
            connection = await create_conn(host.strip("[]"), int(port), request_timeout_ms=5_000, **login)
            if (
                not (await connection.send(MetadataRequest([]))).brokers
                and "sasl_oauth_token_provider" in login
            ):
                return "the OAuth token was refused"
        except (SaslAuthenticationFailed, UnsupportedSaslMechanismError) as error:
            return f"the login was refused ({error})"
        except ssl.SSLCertVerificationError as error:
            return f"its certificate is not trusted ({error.verify_message})"
        except (OSError, KafkaError) as error:
            if "certificate" in str(error.__cause__ or error).lower():
                return "the client's certificate was refused, or there is none"
        finally:
            if connection:
                await asyncio.gather(connection.close(), return_exceptions=True)
    return None
