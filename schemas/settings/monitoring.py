"""Logs, and where agents and workers serve their metrics."""

from typing import Literal

from pydantic import Field

from schemas.settings.base import EnvironmentSettings


class MonitoringSettings(EnvironmentSettings):
    """The gateway serves the same paths on its own port."""

    metrics_host: str = Field(default="127.0.0.1", description="Serves /metrics, /healthz and /readyz")
    metrics_port: int = Field(default=0, ge=0, le=65_535, description="0: a free one, which is logged")
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="The least that is logged"
    )
    log_format: Literal["json", "text"] = Field(default="json", description="One line an entry, on stderr")
