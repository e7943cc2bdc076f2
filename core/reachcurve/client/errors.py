"""A server's problems as exceptions, so that one `except` serves local and remote studies."""

import httpx
from pydantic import ValidationError

from reachcurve.report.words import printable
from reachcurve.runtime.errors import (
    BackendError,
    CapacityError,
    FormatError,
    InputError,
    ReachcurveError,
    StorageError,
)
from reachcurve.schema.http import Problem


class ServerError(ReachcurveError):
    """A server refused, failed or could not be reached. `status` is None if it gave none."""

    def __init__(self, message: str, field: str | None = None, status: int | None = None) -> None:
        super().__init__(message, field)
        self.status = status


class RemoteInputError(ServerError, InputError):
    pass


class RemoteFormatError(ServerError, FormatError):
    pass


class RemoteCapacityError(ServerError, CapacityError):
    pass


class RemoteStorageError(ServerError, StorageError):
    pass


class RemoteBackendError(ServerError, BackendError):
    pass


_KINDS: dict[str, type[ServerError]] = {
    "urn:reachcurve:input": RemoteInputError,
    "urn:reachcurve:format": RemoteFormatError,
    "urn:reachcurve:capacity": RemoteCapacityError,
    "urn:reachcurve:storage": RemoteStorageError,
    "urn:reachcurve:backend": RemoteBackendError,
}


def problem_error(problem: Problem) -> ServerError:
    kind = _KINDS.get(problem.type, ServerError)
    return kind(printable(problem.detail), problem.field, problem.status)


def response_error(response: httpx.Response) -> ServerError:
    try:
        return problem_error(Problem.model_validate_json(response.content))
    except ValidationError:  # a proxy, or some other program on that port
        return foreign_reply(response)


def foreign_reply(response: httpx.Response) -> ServerError:
    return ServerError(
        f"{response.url.copy_with(query=None, userinfo=b'')} answered {response.status_code} "
        f"{response.reason_phrase}, and not as reachcurve does. Check the server's address.",
        status=response.status_code,
    )
