"""How to reach Kafka and Redis."""

from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, FilePath, SecretStr, field_validator, model_validator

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
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = Field(
        default="PLAIN", description="As in Kafka's `sasl.mechanism`"
    )
    kafka_username: str | None = Field(default=None, description="For SASL")
    kafka_password: SecretStr | None = Field(default=None, description="For SASL")
    kafka_ca_file: FilePath | None = Field(
        default=None, description="PEM; by default the system's authorities"
    )
    kafka_cert_file: FilePath | None = Field(default=None, description="PEM client certificate")
    kafka_key_file: FilePath | None = Field(default=None, description="PEM key of the client certificate")

    redis_url: SecretStr = Field(
        default=SecretStr("redis://127.0.0.1:6379"), description="`redis://`, or `rediss://` for TLS"
    )
    redis_username: str | None = Field(default=None, description="Unless the URL has one")
    redis_password: SecretStr | None = Field(default=None, description="Unless the URL has one")
    redis_ca_file: FilePath | None = Field(
        default=None, description="PEM; by default the system's authorities"
    )
    redis_cert_file: FilePath | None = Field(default=None, description="PEM client certificate")
    redis_key_file: FilePath | None = Field(default=None, description="PEM key of the client certificate")

    @field_validator("kafka_servers")
    @classmethod
    def _check_servers(cls, servers: str) -> str:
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
        if {bool(self.kafka_username), bool(self.kafka_password)} != {"SASL" in protocol}:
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
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"

    def topic(self, topic: Topic) -> str:
        return f"{self.prefix}.{topic}"

    def group(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def key(self, name: str) -> str:
        return f"{self.prefix}:{name}"
