"""How the server is doing."""

from fastapi import Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest

from reachcurve import __version__
from reachcurve.schema.http import Health
from reachcurve_service.http.routes.common import TheService, new_router

router = new_router("status")


@router.get("/v1/health")
async def get_health(service: TheService) -> Health:
    """The version, and the backend in use and why. Needs no API key."""
    engine = service.workers.engine
    return Health(
        status="ok",
        version=__version__,
        backend=engine.backend if engine else None,
        backend_reason=engine.reason if engine else "The backend is still being chosen.",
        kernels="ready" if engine and engine.kernels_cached else "compiling",
        api_key_required=service.settings.api_key is not None,
        server_import=service.settings.import_dir is not None,
    )


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(service: TheService) -> Response:
    """Figures on requests, jobs and workers, in Prometheus's text format."""
    figures = generate_latest(service.metrics.registry)
    return Response(figures, media_type="text/plain; version=0.0.4")
