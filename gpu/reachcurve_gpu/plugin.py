"""What the core finds through the entry point. It imports RAPIDS only once there is a GPU."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from reachcurve.runtime.errors import BackendError

if TYPE_CHECKING:  # the interface brings Numba, which choosing how to import does not need
    from reachcurve.backends.protocol import Backend, Finding
    from reachcurve.io.table_engine import TableEngine
    from reachcurve.runtime.resources import Resources

_MODULES = ("cupy", "pylibcugraph", "cudf", "rmm", "dask_cuda")


def start(resources: Resources) -> Backend:
    """A backend that has passed its self-check, or `BackendError` with the reason."""
    gpus = gpu_names()
    with _any_fault("The GPU failed its self-check"), ExitStack() as on_failure:
        from reachcurve_gpu.self_check import quick_check

        backend = _backend(resources, gpus)
        on_failure.callback(backend.close)
        if difference := quick_check(backend):
            raise BackendError(f"{difference}. Run `reachcurve doctor`.")
        on_failure.pop_all()
    return backend


def start_tables() -> TableEngine:
    """cuDF for one import, once it has passed its self-check."""
    gpu_names()
    with _any_fault("cuDF failed its self-check"), ExitStack() as on_failure:
        from reachcurve_gpu.tables import CudfTables, check_tables

        tables = CudfTables()
        on_failure.callback(tables.close)
        check_tables(tables)
        on_failure.pop_all()
    return tables


def diagnose(resources: Resources) -> Iterator[Finding]:
    from reachcurve.backends.protocol import Finding

    gpus = gpu_names()
    yield Finding("GPU", True, _listed(gpus))
    try:
        start_tables().close()
        yield Finding("GPU, import", True, "cuDF reads and renumbers ids as the CPU does")
    except BackendError as error:
        yield Finding("GPU, import", False, str(error))
    try:
        with _any_fault("The comparison stopped"), closing(_backend(resources, gpus)) as backend:
            from reachcurve_gpu.self_check import full_check

            yield from full_check(backend)
    except BackendError as error:
        yield Finding("GPU against CPU", False, str(error))


def _backend(resources: Resources, gpus: list[str]) -> Backend:
    reason = f"{_listed(gpus)} gave the CPU's answers in a self-check"
    if len(gpus) == 1:
        from reachcurve_gpu.one_gpu import OneGpuBackend

        return OneGpuBackend(resources, reason)
    from reachcurve_gpu.several_gpus import SeveralGpusBackend

    return SeveralGpusBackend(resources, reason, len(gpus))


def gpu_names() -> list[str]:
    if missing := [module for module in _MODULES if find_spec(module) is None]:
        raise BackendError(
            f"The GPU libraries are not installed (no module {missing[0]}). Install the extra "
            "`gpu` for CUDA 13, or `gpu-cu12` for CUDA 12."
        )
    with _any_fault("No GPU can be used"):
        import cupy as cp

        if not (count := cp.cuda.runtime.getDeviceCount()):
            raise BackendError("none is visible.")
        return [cp.cuda.runtime.getDeviceProperties(gpu)["name"].decode() for gpu in range(count)]


def _listed(gpus: list[str]) -> str:
    return ", ".join(f"{gpus.count(name)} × {name}" for name in dict.fromkeys(gpus))


@contextmanager
def _any_fault(what: str) -> Iterator[None]:
    """Drivers, NVML and half-installed wheels fail in many ways, and none may stop `auto`."""
    try:
        yield
    except Exception as error:
        raise BackendError(f"{what}: {str(error).rstrip('.') or repr(error)}.") from error
