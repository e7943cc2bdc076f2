"""Picks the backend. The GPU's is found through an entry point, so the core never imports it."""

import logging
from collections.abc import Iterator
from importlib.metadata import entry_points
from typing import Literal, Protocol

from reachcurve.backends.interface import Backend, Finding
from reachcurve.backends.local import LocalBackend
from reachcurve.errors import BackendError, InputError
from reachcurve.resources import Resources

log = logging.getLogger(__name__)


class GpuPlugin(Protocol):
    """The module behind the entry point `gpu` of the group `reachcurve.backends`."""

    def start(self, resources: Resources) -> Backend:
        """A backend that has passed its self-check, or `BackendError` with the reason."""

    def diagnose(self, resources: Resources) -> Iterator[Finding]: ...


def choose_backend(
    name: Literal["auto", "cpu", "gpu"], resources: Resources, scheduler: str | None = None
) -> Backend:
    if name not in ("auto", "cpu", "gpu"):
        raise InputError(f'backend: must be "auto", "cpu" or "gpu", not {name!r}.', "backend")
    if scheduler:
        if name == "gpu":
            raise InputError(
                "A scheduler's workers compute on their CPUs; leave out backend gpu or scheduler.",
                "backend",
            )
        return _cluster(scheduler, resources)
    if name == "cpu":
        return LocalBackend(resources, "the CPU was asked for")
    try:
        return _gpu_plugin().start(resources)
    except BackendError as error:
        if name == "gpu":
            raise
        log.info("Using the CPU. %s", error)
        return LocalBackend(resources, str(error))


def diagnose(resources: Resources) -> Iterator[Finding]:
    from reachcurve.backends.self_check import check_cpu

    yield from check_cpu(resources)
    try:
        yield from _gpu_plugin().diagnose(resources)
    except BackendError as error:
        yield Finding("GPU", None, str(error))


def _gpu_plugin() -> GpuPlugin:
    for entry in entry_points(group="reachcurve.backends", name="gpu"):
        plugin: GpuPlugin = entry.load()
        return plugin
    raise BackendError("The GPU backend is not registered; install reachcurve with pip.")


def _cluster(scheduler: str, resources: Resources) -> Backend:
    try:
        from reachcurve.backends.cluster import ClusterBackend
    except ModuleNotFoundError as error:
        if error.name not in ("dask", "distributed"):
            raise
        raise BackendError("A scheduler needs Dask: install the extra `cluster`.") from None
    return ClusterBackend(scheduler, resources)
