"""Log lines for people or for machines. Values are quoted, so a user's text cannot forge a line."""

import json
import logging
from datetime import UTC, datetime
from typing import Any

from .config import Config


def fields(**values: Any) -> dict[str, Any]:
    """The `extra` argument that attaches named values to a log line."""
    return {"fields": values}


class _Formatter(logging.Formatter):
    def __init__(self, part: str, as_json: bool) -> None:
        super().__init__()
        self._part = part
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        head = {"time": time, "level": record.levelname.lower(), "part": self._part}
        values = getattr(record, "fields", {})
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_json:
            failure = {"traceback": trace} if trace else {}
            return json.dumps({**head, "message": record.getMessage(), **values, **failure})
        pairs = (f"{name}={json.dumps(value)}" for name, value in values.items())
        line = " ".join([*head.values(), record.getMessage(), *pairs])
        return f"{line}\n{trace}" if trace else line


def configure(part: str, config: Config) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(part, config.log_format == "json"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in ("dikin", "service", "worker"):
        logging.getLogger(package).setLevel(config.log_level.upper())
