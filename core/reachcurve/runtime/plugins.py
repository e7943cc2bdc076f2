"""Finds the GPU package through an entry point, so that the core never imports it."""

from functools import cache
from importlib.metadata import EntryPoints, entry_points
from typing import Any, Literal, get_args

from reachcurve.runtime.errors import BackendError, InputError

BackendName = Literal["auto", "cpu", "gpu"]


def check_backend_name(name: str) -> None:
    if name not in get_args(BackendName):
        raise InputError(f'backend: must be "auto", "cpu" or "gpu", not {name!r}.', "backend")


@cache
def _registered() -> EntryPoints:
    """Looked up once, since it reads the metadata of every installed package."""
    return entry_points(group="reachcurve.backends", name="gpu")


def gpu_plugin() -> Any:
    """The module `reachcurve_gpu.plugin`: `start`, `require_faster`, `start_tables`, `diagnose`."""
    for entry in _registered():
        return entry.load()
    raise BackendError("The GPU backend is not registered; install reachcurve with pip.")
