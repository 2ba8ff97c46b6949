"""Log lines as JSON or as text. Fields go in `extra`; a line about a task has `task_id`."""

import json
import logging
import sys
from datetime import UTC, datetime

_BUILT_IN = {*logging.makeLogRecord({}).__dict__, "message", "asctime"}


class _Formatter(logging.Formatter):
    def __init__(self, service: str, as_json: bool) -> None:
        super().__init__()
        self._service = service
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        head = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "message": record.getMessage(),
        }
        fields = {key: value for key, value in record.__dict__.items() if key not in _BUILT_IN}
        trace = [self.formatException(record.exc_info)] if record.exc_info else []
        if self._as_json:
            exception = {"exception": trace[0]} if trace else {}
            return json.dumps(fields | head | exception, default=str)
        # Quoting the values keeps a user's text from forging a line.
        pairs = (f"{key}={json.dumps(value, default=str)}" for key, value in fields.items())
        return "\n".join([" ".join([*head.values(), *pairs]), *trace])


def _is_news(record: logging.LogRecord) -> bool:
    """gRPC logs a traceback when a client leaves in the middle of its answer."""
    error = record.exc_info[1] if record.exc_info else None
    return not (record.name.startswith("grpc.") and type(error).__name__ == "ExecuteBatchError")


def configure_logging(service: str, level: str, as_json: bool) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(service, as_json))
    handler.addFilter(_is_news)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    # Libraries stay at warnings: their debug lines can quote credentials.
    for name in ("anysched", "anysched_common", "anysched_tools", f"anysched_{service}"):
        logging.getLogger(name).setLevel(level.upper())
