"""Turns every error into an RFC 9457 problem."""

import errno
import logging
import sqlite3
from http import HTTPStatus
from typing import ClassVar

from reachcurve.runtime.errors import (
    BackendError,
    CapacityError,
    FormatError,
    InputError,
    ReachcurveError,
    StorageError,
)
from reachcurve.schema.http import Problem

log = logging.getLogger(__name__)


class Refusal(ReachcurveError):
    """An error of the service itself."""

    kind: ClassVar[str]
    status: ClassVar[int]


class Unauthorized(Refusal):
    kind, status = "unauthorized", 401


class Forbidden(Refusal):
    kind, status = "forbidden", 403


class NotFound(Refusal):
    kind, status = "not-found", 404


class Stalled(Refusal):
    kind, status = "timeout", 408


class Conflict(Refusal):
    kind, status = "conflict", 409


class TooLarge(Refusal):
    kind, status = "capacity", 413


class Busy(Refusal):
    kind, status = "busy", 429


class WorkerCrashed(Refusal):
    kind, status = "crash", 500


class ShuttingDown(Refusal):
    kind, status = "unavailable", 503


class OutOfTime(Refusal):
    kind, status = "timeout", 504


class DiskFull(Refusal):
    kind, status = "capacity", 507


class Relayed(ReachcurveError):
    """An error in a worker, which has already put it into words."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.detail, problem.field)
        self.problem = problem


_LIBRARY_ERRORS = (
    (FormatError, "format", 422),
    (InputError, "input", 422),
    (CapacityError, "capacity", 422),
    (StorageError, "storage", 409),
    (BackendError, "backend", 503),
)


def problem(kind: str, status: int, detail: str, field: str | None = None) -> Problem:
    return Problem(
        type=f"urn:reachcurve:{kind}",
        title=HTTPStatus(status).phrase,
        status=status,
        detail=detail.encode(errors="backslashreplace").decode(),  # JSON has no lone surrogates
        field=field,
    )


def problem_of(error: BaseException) -> Problem:
    """What to tell the user. An error that nobody raised on purpose is logged with its trace."""
    if isinstance(error, Relayed):
        return error.problem
    if isinstance(error, Refusal):
        return problem(error.kind, error.status, str(error), error.field)
    for error_type, kind, status in _LIBRARY_ERRORS:
        if isinstance(error, error_type):
            return problem(kind, status, str(error), error.field)
    if is_disk_full(error):
        detail = f"The server's disk is full ({error}). Free some space, then try again."
        return problem("capacity", 507, detail)
    if isinstance(error, MemoryError):
        detail = "The server ran out of memory. Lower its memory_limit, or ask for less."
        return problem("capacity", 507, detail)
    log.error("Unexpected error", exc_info=error)
    detail = f"An unexpected {type(error).__name__}. The server's log has the trace to report."
    return problem("internal", 500, detail)


def is_disk_full(error: BaseException) -> bool:
    if isinstance(error, sqlite3.Error):
        # SQLite calls an exceeded quota a failed write.
        name = getattr(error, "sqlite_errorname", None)
        return name in ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
