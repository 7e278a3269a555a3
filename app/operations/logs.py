"""One JSON object a line on standard error, each with the id of the request that caused it."""

import json
import logging
import re
from contextvars import ContextVar
from datetime import UTC, datetime

from app.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

# At INFO these say nothing that an operator can act on.
_CHATTY_LOGGERS = ("alembic", "httpcore", "httpx", "uvicorn")
_ISSUED_KEY = r"cs_[\w-]{43}"
_SHORTEST_MASKED_KEY = 8  # masking a shorter one would blank out ordinary words, and so give it away


class JsonFormatter(logging.Formatter):
    """Members given as `extra={"fields": {...}}` join the line. JSON's escaping keeps a client's text on that line."""

    def __init__(self, admin_key: str | None) -> None:
        super().__init__()
        # Keys are never logged on purpose. This is for a client that puts one in a path or a request id.
        configured = (
            [re.escape(json.dumps(admin_key)[1:-1])] if admin_key and len(admin_key) >= _SHORTEST_MASKED_KEY else []
        )
        self._keys = re.compile("|".join([_ISSUED_KEY, *configured]))

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if current := request_id.get():
            line["request_id"] = current
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return self._keys.sub("[key]", json.dumps(line))


def configure_logging(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(settings.admin_key))
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _CHATTY_LOGGERS:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))
