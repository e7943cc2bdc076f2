"""Structured logs on standard error: JSON lines, or `key=value` lines on a terminal."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

current_job: ContextVar[str | None] = ContextVar("current_job", default=None)

_BUILT_IN = {*logging.makeLogRecord({}).__dict__, "message", "asctime", "color_message"}


@contextmanager
def about_job(id: str | None) -> Iterator[None]:
    """Put the job's id on every line that is logged within."""
    token = current_job.set(id)
    try:
        yield
    finally:
        current_job.reset(token)


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line = {"time": time, "level": record.levelname.lower(), "message": record.getMessage()}
        line |= _fields(record)
        if record.exc_info:
            line["trace"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


class TerminalLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        words = [self.formatTime(record, "%H:%M:%S"), f"{record.levelname:7}", record.getMessage()]
        lines = [" ".join(words + [f"{key}={value!r}" for key, value in _fields(record).items()])]
        if record.exc_info:
            lines += [f"  {line}" for line in self.formatException(record.exc_info).split("\n")]
        return "\n".join(map(_printable, lines))


def configure_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(TerminalLines() if sys.stderr.isatty() else JsonLines())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for package in ("reachcurve", "reachcurve_gpu", "reachcurve_service"):
        logging.getLogger(package).setLevel(level.upper())


def _fields(record: logging.LogRecord) -> dict[str, Any]:
    job = {"job": id} if (id := current_job.get()) else {}
    return job | {key: value for key, value in vars(record).items() if key not in _BUILT_IN}


def _printable(text: str) -> str:
    """A user's text can neither start a new line nor steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
