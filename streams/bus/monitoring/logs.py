"""Structured logs: `log.info("job ended", extra={"job_id": ...})` becomes one line on stderr."""

import json
import logging
import os
import re
from datetime import UTC, datetime
from urllib.parse import unquote

from schemas.settings.monitoring import MonitoringSettings

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
# Faust logs under the name of the module that subclasses one of its services.
_CHATTY = (
    "faust mode numba httpx httpcore sqlalchemy alembic matplotlib streams.bus.batch_app streams.process"
)
_SECRET_NAME = re.compile(r"FLEETWIRE_\w*(PASSWORD|TOKEN|SECRET)", re.I)
_URL_PASSWORD = re.compile(r"(?<=://)[^/@\s:]*:([^/@\s]+)(?=@)")


def _secrets() -> list[str]:
    found = {value for name, value in os.environ.items() if _SECRET_NAME.match(name)}
    for password in _URL_PASSWORD.findall(os.environ.get("FLEETWIRE_REDIS_URL", "")):
        found |= {password, unquote(password)}
    return sorted(filter(None, found), key=len, reverse=True)


class LineFormatter(logging.Formatter):
    """Blanks the secrets in the environment, whichever library lets one slip."""

    def __init__(self, role: str, as_json: bool) -> None:
        super().__init__()
        self._role = role
        self._as_json = as_json
        self._secrets = _secrets()

    def format(self, record: logging.LogRecord) -> str:
        extra = {name: value for name, value in vars(record).items() if name not in _STANDARD}
        if record.exc_info:
            extra["traceback"] = self.formatException(record.exc_info)
        extra = {name: self._clean(value) for name, value in extra.items()}
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), self._clean(record.getMessage())
        if self._as_json:
            entry = {"time": time, "level": level, "role": self._role, "logger": record.name}
            return json.dumps(entry | {"message": message} | extra)
        details = (f"{name}={json.dumps(value)}" for name, value in extra.items())
        return " ".join((time, level, self._role, json.dumps(message)[1:-1], *details))

    def _clean(self, value: object) -> object:
        if value is None or isinstance(value, int | float):
            return value
        if isinstance(value, list | tuple):
            return [self._clean(each) for each in value]
        text = _URL_PASSWORD.sub("***", str(value))
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


def start_logging(role: str) -> None:
    settings = MonitoringSettings.load()
    handler = logging.StreamHandler()
    handler.setFormatter(LineFormatter(role, settings.log_format == "json"))
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for library in _CHATTY.split():
        logging.getLogger(library).setLevel(logging.WARNING)
    logging.getLogger("mode.timers").setLevel(logging.ERROR)  # a round that runs long only delays the next
    # aiokafka logs ten errors a second through an outage, which we report ourselves, and whole records
    # at its debug level.
    logging.getLogger("aiokafka").setLevel(
        logging.INFO if settings.log_level == "debug" else logging.CRITICAL
    )
