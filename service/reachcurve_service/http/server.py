"""Runs the service on uvicorn until it is told to stop."""

import asyncio
import logging
import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import uvicorn

from reachcurve.runtime.errors import InputError
from reachcurve_service.http.access import require_safe_binding
from reachcurve_service.http.app import create_app
from reachcurve_service.jobs.service import Service, running_service
from reachcurve_service.logs import configure_logging
from reachcurve_service.settings import Settings

log = logging.getLogger(__name__)

_SECONDS_FOR_LAST_REQUESTS = 3
_SECONDS_TO_KEEP_ALIVE = 75  # longer than clients do, so that they never reuse a closing connection


def serve(settings: Settings) -> None:
    """Serve until SIGTERM or Ctrl-C. Raises `ReachcurveError` if the server cannot start."""
    configure_logging(settings.log_level)
    with _bind(settings) as listener, suppress(asyncio.CancelledError):
        asyncio.run(_serve(settings, listener))
    log.info("Stopped")


async def _serve(settings: Settings, listener: socket.socket) -> None:
    main, server = asyncio.current_task(), None

    def stop() -> None:
        if server is not None:
            server.should_exit = True
        elif main is not None and not main.cancelling():  # still starting
            main.cancel()

    for stop_signal in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(stop_signal, stop)
    async with running_service(settings) as service:
        server = _Server(service)
        await server.serve([listener])


class _Server(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        config = uvicorn.Config(
            create_app(service),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=_SECONDS_TO_KEEP_ALIVE,
            timeout_graceful_shutdown=_SECONDS_FOR_LAST_REQUESTS,
        )
        super().__init__(config)
        self._service = service

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # uvicorn would raise the signal again, before the database is closed

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        for listener in sockets or ():
            host, port = listener.getsockname()[:2]
            url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
            log.info("Serving on %s", url, extra={"data_dir": str(self._service.data.root)})

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        log.info("Shutting down. Unfinished jobs will run at the next start")
        await asyncio.gather(self._service.stop(), super().shutdown(sockets))


@contextmanager
def _bind(settings: Settings) -> Iterator[socket.socket]:
    """Take the port before anything else is done, but accept no connection yet."""
    try:
        addresses = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise InputError(f"host: {settings.host!r} is not an address ({error}).", "host") from None
    family, kind, protocol, _, address = min(addresses, key=lambda found: found[0])  # IPv4 first
    require_safe_binding(settings, str(address[0]))
    with socket.socket(family, kind, protocol) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind(address)
        except OSError as error:
            raise InputError(
                f"Cannot listen on {settings.host}, port {settings.port}: {error.strerror}. "
                "Choose another with --port or --host.",
                "port",
            ) from None
        yield listener
