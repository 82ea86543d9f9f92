"""How to reach Kafka and Redis."""

from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, FilePath, HttpUrl, SecretStr, field_validator, model_validator

from schemas.settings.base import EnvironmentSettings
from schemas.topics import Topic


class ServerSettings(EnvironmentSettings):
    """Addresses, credentials, and the prefix that keeps one fleet apart from another."""

    prefix: str = Field(
        default="fleet",
        pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$",
        description="Starts every topic, consumer group and Redis key",
    )
    partitions: int = Field(
        default=8,
        ge=1,
        le=10_000,
        description="Of each new topic keyed by vehicle: the most agents that share",
    )
    replication: int | None = Field(
        default=None, ge=1, description="Copies of each new topic; by default one a broker, up to 3"
    )
    session_timeout_s: float = Field(
        default=10, ge=1, le=300, description="How long a silent process keeps its partitions and jobs"
    )

    kafka_servers: str = Field(default="127.0.0.1:9092", description="host:port, separated by commas")
    kafka_security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = Field(
        default="PLAINTEXT", description="As in Kafka's `security.protocol`"
    )
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] = Field(
        default="PLAIN", description="As in Kafka's `sasl.mechanism`"
    )
    kafka_username: str | None = Field(default=None, description="For SASL; with OAuth, the client id")
    kafka_password: SecretStr | None = Field(
        default=None, description="For SASL; with OAuth, the client secret"
    )
    kafka_oauth_url: HttpUrl | None = Field(default=None, description="OAUTHBEARER: the token endpoint")
    kafka_oauth_scope: str | None = Field(default=None, description="The scope to ask it for")
    kafka_oauth_file: FilePath | None = Field(
        default=None, description="OAUTHBEARER: instead, a file that always holds a current token"
    )
    kafka_oauth_extensions: str = Field(
        default="",
        pattern=r"^([A-Za-z]+=[ -+\--~]+(,[A-Za-z]+=[ -+\--~]+)*)?$",
        description="SASL extensions, such as `logicalCluster=lkc-1,identityPoolId=pool-1`",
    )
    kafka_ca_file: FilePath | None = Field(
        default=None, description="PEM; by default the system's authorities"
    )
    kafka_cert_file: FilePath | None = Field(default=None, description="PEM client certificate")
    kafka_key_file: FilePath | None = Field(default=None, description="PEM key of the client certificate")
    kafka_key_password: SecretStr | None = Field(default=None, description="If that key is encrypted")

    redis_url: SecretStr = Field(
        default=SecretStr("redis://127.0.0.1:6379"), description="`redis://`, or `rediss://` for TLS"
    )
    redis_sentinels: str | None = Field(
        default=None,
        description="host:port of each Sentinel, with commas. They replace the URL's host and port",
    )
    redis_sentinel_name: str = Field(default="mymaster", description="The primary's name in Sentinel")
    redis_sentinel_password: SecretStr | None = Field(default=None, description="If the Sentinels need one")
    redis_username: str | None = Field(default=None, description="Unless the URL has one")
    redis_password: SecretStr | None = Field(default=None, description="Unless the URL has one")
    redis_ca_file: FilePath | None = Field(
        default=None, description="PEM; by default the system's authorities"
    )
    redis_cert_file: FilePath | None = Field(default=None, description="PEM client certificate")
    redis_key_file: FilePath | None = Field(default=None, description="PEM key of the client certificate")

    @field_validator("kafka_servers", "redis_sentinels")
    @classmethod
    def _check_servers(cls, servers: str | None) -> str | None:
        if servers is None:
            return None
        addresses = [address.strip() for address in servers.split(",")]
        for host, _, port in (address.rpartition(":") for address in addresses):
            if not host or "/" in host or "@" in host or not port.isdecimal() or int(port) > 65_535:
                raise ValueError("give host:port, with commas between several")
        return ",".join(addresses)

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: SecretStr) -> SecretStr:
        try:
            parts = urlsplit(url.get_secret_value())
            valid = parts.scheme in ("redis", "rediss") and bool(parts.hostname) and parts.port != 0
        except ValueError:  # its text may quote the password
            valid = False
        if not valid:
            raise ValueError("give redis://host:port or rediss://host:port")
        return url

    @model_validator(mode="after")
    def _refuse_unused_security(self) -> Self:
        protocol = self.kafka_security_protocol
        oauth = self.kafka_sasl_mechanism == "OAUTHBEARER"
        if bool(self.kafka_oauth_url) + bool(self.kafka_oauth_file) != oauth or (
            oauth and "SASL" not in protocol
        ):
            raise ValueError(
                "FLEETWIRE_KAFKA_SASL_MECHANISM=OAUTHBEARER goes with a SASL protocol and with one of "
                "FLEETWIRE_KAFKA_OAUTH_URL and FLEETWIRE_KAFKA_OAUTH_FILE"
            )
        needs_login = "SASL" in protocol and not self.kafka_oauth_file
        if {bool(self.kafka_username), bool(self.kafka_password)} != {needs_login}:
            raise ValueError(
                "FLEETWIRE_KAFKA_USERNAME, FLEETWIRE_KAFKA_PASSWORD and a SASL "
                "FLEETWIRE_KAFKA_SECURITY_PROTOCOL go together"
            )
        if (self.kafka_ca_file or self.kafka_cert_file) and not protocol.endswith("SSL"):
            raise ValueError("Kafka certificates need FLEETWIRE_KAFKA_SECURITY_PROTOCOL=SSL or SASL_SSL")
        if (self.redis_ca_file or self.redis_cert_file) and not self.redis_address.startswith("rediss"):
            raise ValueError("Redis certificates need a FLEETWIRE_REDIS_URL that starts with rediss://")
        return self

    @property
    def redis_address(self) -> str:
        """The URL without its credentials, fit to show."""
        parts = urlsplit(self.redis_url.get_secret_value())
        return f"{parts.scheme}://{self.redis_sentinels or parts.netloc.rpartition('@')[2]}{parts.path}"

    def topic(self, topic: Topic) -> str:
        return f"{self.prefix}.{topic}"

    def group(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def key(self, name: str) -> str:
        return f"{self.prefix}:{name}"
