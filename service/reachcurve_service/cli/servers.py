"""The commands that run until they are stopped."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from reachcurve_service.cli.options import MemoryLimit, Threads


def _setting(name: str, help: str, metavar: str | None = None, panel: str | None = None) -> Any:
    """The settings read the variable themselves, so the flag only names it."""
    help = f"{help} [dim]REACHCURVE_{name}[/]"
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel)


def serve(
    context: typer.Context,
    host: Annotated[
        str | None, _setting("HOST", "The address to listen on. Default: 127.0.0.1.", "ADDRESS")
    ] = None,
    port: Annotated[
        int | None, _setting("PORT", "The port; 0 takes any free one. Default: 8000.", "N")
    ] = None,
    data_dir: Annotated[
        Path | None,
        _setting("DATA_DIR", "Where graphs and jobs are kept. Default: reachcurve-data.", "DIR"),
    ] = None,
    demo: Annotated[
        bool | None, _setting("DEMO", 'Have a generated graph ready, with the id "demo".')
    ] = None,
    log_level: Annotated[
        str | None, _setting("LOG_LEVEL", "debug, info (the default), warning or error.", "LEVEL")
    ] = None,
    backend: Annotated[
        Literal["auto", "cpu", "gpu"] | None,
        _setting("BACKEND", "What computes studies. Default: auto.", panel="Computing"),
    ] = None,
    threads: Annotated[
        int | None, _setting("THREADS", "Default: all cores.", "N", "Computing")
    ] = None,
    scheduler: Annotated[
        str | None, _setting("SCHEDULER", "Compute on this Dask cluster.", "ADDRESS", "Computing")
    ] = None,
    memory_limit: Annotated[
        str | None,
        _setting("MEMORY_LIMIT", "For each computation, such as 8GB.", "SIZE", "Computing"),
    ] = None,
    api_key: Annotated[
        str | None,
        _setting(
            "API_KEY",
            "The Bearer key that requests must carry. Other users can see flags, so prefer",
            "KEY",
            "Access",
        ),
    ] = None,
    allow_unauthenticated: Annotated[
        bool | None,
        _setting("ALLOW_UNAUTHENTICATED", "Listen beyond loopback without a key.", panel="Access"),
    ] = None,
    allowed_hosts: Annotated[
        str | None,
        _setting("ALLOWED_HOSTS", "More host names to answer to without a key.", "A,B", "Access"),
    ] = None,
    public_url: Annotated[
        str | None,
        _setting("PUBLIC_URL", "The address that users open, behind a proxy.", "URL", "Access"),
    ] = None,
    import_dir: Annotated[
        Path | None,
        _setting("IMPORT_DIR", "The folder that server-side import may read.", "DIR", "Access"),
    ] = None,
    job_timeout: Annotated[
        float | None, _setting("JOB_TIMEOUT", "How long one job may run.", "SECONDS", "Limits")
    ] = None,
    max_queue: Annotated[
        int | None, _setting("MAX_QUEUE", "How many jobs of a kind may wait.", "N", "Limits")
    ] = None,
    max_upload: Annotated[
        str | None, _setting("MAX_UPLOAD", "The largest upload, such as 64GB.", "SIZE", "Limits")
    ] = None,
) -> None:
    """Serve the HTTP API and the web page."""
    from reachcurve_service.settings import load_settings

    settings = load_settings(**context.params)

    from reachcurve_service.http import server

    server.serve(settings)


def worker(
    address: Annotated[
        str | None, typer.Argument(metavar="ADDRESS", help="The same as --scheduler.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", envvar="REACHCURVE_SCHEDULER", help="The Dask scheduler to join."
        ),
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Where the other workers reach this one."),
    ] = None,
    threads: Threads = None,
    memory_limit: MemoryLimit = None,
) -> None:
    """Compute a share of each study for a Dask cluster."""
    from reachcurve.backends.choose import require_dask
    from reachcurve.runtime.resources import Resources

    if not (scheduler := address or scheduler):
        raise typer.BadParameter(
            "give one, such as tcp://127.0.0.1:8786.", param_hint="--scheduler"
        )
    require_dask("A worker")
    from reachcurve.backends.cluster.worker import run_worker

    run_worker(scheduler, Resources.of(threads, memory_limit), host)
