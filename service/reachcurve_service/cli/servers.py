"""The commands that run until they are stopped."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def _setting(name: str, help: str, **details: Any) -> Any:
    """A flag that overrides a variable. The settings read the variable, so it is only named."""
    return typer.Option(help=f"{help} [dim]REACHCURVE_{name}[/]", **details)


def serve(
    context: typer.Context,
    host: Annotated[str | None, _setting("HOST", "Where to listen; 127.0.0.1.")] = None,
    port: Annotated[int | None, _setting("PORT", "The port; 8000.")] = None,
    data_dir: Annotated[Path | None, _setting("DATA_DIR", "Where to keep things.")] = None,
    backend: Annotated[Literal["auto", "cpu", "gpu"] | None, _setting("BACKEND", "auto.")] = None,
    threads: Annotated[int | None, _setting("THREADS", "All cores by default.")] = None,
    scheduler: Annotated[str | None, _setting("SCHEDULER", "A Dask scheduler.")] = None,
    memory_limit: Annotated[str | None, _setting("MEMORY_LIMIT", "Such as 8GB.")] = None,
    api_key: Annotated[str | None, _setting("API_KEY", "The key that clients send.")] = None,
    import_dir: Annotated[Path | None, _setting("IMPORT_DIR", "Server-side files.")] = None,
    demo: Annotated[bool | None, _setting("DEMO", "Serve a generated graph, `demo`.")] = None,
) -> None:
    """Serve the HTTP API and the web page."""
    from pydantic import ValidationError

    from reachcurve.errors import InputError
    from reachcurve.spec import explain
    from reachcurve_service.server import serve as serve_forever
    from reachcurve_service.settings import Settings

    given = {name: value for name, value in context.params.items() if value is not None}
    try:
        settings = Settings(**given)
    except ValidationError as invalid:
        raise InputError("; ".join(explain(error)[1] for error in invalid.errors())) from None
    serve_forever(settings)
