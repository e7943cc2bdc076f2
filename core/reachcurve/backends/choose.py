"""Picks the backend: the CPU, a GPU, or a Dask cluster."""

import logging
from importlib.util import find_spec
from typing import cast

from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.backends.cpu.general import GeneralBackend
from reachcurve.backends.protocol import Backend
from reachcurve.graph.graph import Graph
from reachcurve.runtime.errors import BackendError, GpuFault, InputError
from reachcurve.runtime.plugins import BackendName, check_backend_name, gpu_plugin
from reachcurve.runtime.progress import Progress, silent
from reachcurve.runtime.resources import Resources
from reachcurve.schema.requests import Scenario, Study

log = logging.getLogger(__name__)


def choose_backend(
    name: BackendName,
    resources: Resources,
    scheduler: str | None = None,
    work: tuple[Graph, Study] | None = None,
    progress: Progress = silent,
) -> Backend:
    """For one piece of `work`, `auto` starts a GPU only if it would be faster.

    Otherwise it starts any GPU that works, and `faster_backend` then decides for each study.
    """
    check_backend_name(name)
    if scheduler:
        if name == "gpu":
            raise InputError(
                "A scheduler's workers compute on their CPUs; leave out backend gpu or scheduler.",
                "backend",
            )
        return _cluster(scheduler, resources)
    if name == "cpu":
        return CpuBackend(resources, "the CPU was asked for")
    try:
        if name == "auto" and work:
            _require_faster_gpu(*work, resources, progress)
        return cast(Backend, gpu_plugin().start(resources))
    except BackendError as error:
        if name == "gpu":
            raise
        return _instead_of_gpu(resources, error)


def faster_backend(chosen: Backend, graph: Graph, study: Study, progress: Progress) -> Backend:
    """What `auto` has `chosen`, or the CPU where that is a GPU and would not be faster."""
    if chosen.name == "gpu":
        try:
            _require_faster_gpu(graph, study, chosen.resources, progress, chosen)
        except GpuFault:
            raise
        except BackendError as error:
            return _instead_of_gpu(chosen.resources, error)
    return chosen


def _require_faster_gpu(
    graph: Graph,
    study: Study,
    resources: Resources,
    progress: Progress,
    running: Backend | None = None,
) -> None:
    if study.model.type == "general":
        raise BackendError("The general threshold model runs only on the CPU.")
    gpu_plugin().require_faster(graph, resources, progress, running)


def _instead_of_gpu(resources: Resources, reason: BackendError) -> Backend:
    log.info("Using the CPU. %s", reason)
    return CpuBackend(resources, str(reason))


def backend_for(scenario: Scenario, chosen: Backend) -> Backend:
    """The general threshold model runs only on this machine's CPU, whatever was chosen."""
    return GeneralBackend(chosen.resources) if scenario.model.type == "general" else chosen


def require_dask(who: str) -> None:
    if not find_spec("distributed"):
        raise BackendError(f"{who} needs Dask: install the extra `cluster`.")


def _cluster(scheduler: str, resources: Resources) -> Backend:
    require_dask("A scheduler")
    from reachcurve.backends.cluster.backend import ClusterBackend

    return ClusterBackend(scheduler, resources)
