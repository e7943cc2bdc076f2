"""What every request passes through: the access check, safe headers, errors, figures, the log."""

import logging
import time
from collections.abc import Mapping
from http import HTTPMethod

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from reachcurve.schema.http import Problem
from reachcurve_service.http.access import check_access
from reachcurve_service.jobs.service import Service
from reachcurve_service.problems import problem_of

log = logging.getLogger(__name__)

_SAFE_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' blob: data:; connect-src 'self'; font-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_HEADERS_BY_STATUS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "5"},
}


def problem_response(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    headers = headers or _HEADERS_BY_STATUS.get(problem.status)
    return Response(problem.model_dump_json(), problem.status, headers, "application/problem+json")


class RequestMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        service: Service = scope["app"].state.service
        began, replying = time.monotonic(), False

        async def reply(message: Message) -> None:
            nonlocal replying
            if message["type"] == "http.response.start":
                replying = True
                headers = MutableHeaders(scope=message)
                for name, value in _SAFE_HEADERS.items():
                    headers.setdefault(name, value)
                _record(service, scope, message["status"], time.monotonic() - began)
            await send(message)

        try:
            check_access(service.settings, scope["path"], Headers(scope=scope))
            await self._app(scope, receive, reply)
        except ClientDisconnect:
            log.info("A client left before its request was complete")
        except Exception as error:
            if replying:
                raise
            await problem_response(problem_of(error))(scope, receive, reply)


def _record(service: Service, scope: Scope, status: int, seconds: float) -> None:
    """By the route's pattern. Nothing that a client chose is kept: it might hold the key."""
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
    route = getattr(scope.get("route"), "path", "other")
    service.metrics.requests.labels(method, route, status).inc()
    service.metrics.request_seconds.labels(method, route).observe(seconds)
    level = logging.INFO if status in (401, 403) or status >= 500 else logging.DEBUG
    fields = {"method": method, "route": route, "status": status, "seconds": round(seconds, 4)}
    log.log(level, "Request answered", extra=fields)
