"""`reachcurve doctor`: checks the CPU against a closed form, and any GPU against the CPU."""

from collections.abc import Iterator

from reachcurve.backends.cpu.backend import CpuBackend
from reachcurve.backends.protocol import Finding
from reachcurve.io.ring import ring
from reachcurve.runtime.errors import BackendError
from reachcurve.runtime.plugins import gpu_plugin
from reachcurve.runtime.resources import Resources, format_size
from reachcurve.schema.requests import Study
from reachcurve.study.run import run_study

_LENGTH, _P = 30, 0.8


def diagnose(resources: Resources) -> Iterator[Finding]:
    yield _check_cpu(resources)
    try:
        yield from gpu_plugin().diagnose(resources)
    except BackendError as error:
        yield Finding("GPU", None, str(error))


def _check_cpu(resources: Resources) -> Finding:
    """On a ring, one account reaches 1 + p + p² + … of them."""
    graph = ring(_LENGTH)
    study = Study.model_validate({"graph": "ring", "model": {"p": _P}, "budget": 1})
    [panel] = run_study(graph, study, backend=CpuBackend(resources)).panels
    exact, curve = (1 - _P**_LENGTH) / (1 - _P), panel.curves[0]
    return Finding(
        "CPU",
        abs(curve.mean[0] - exact) <= curve.high[0] - curve.low[0],
        f"reach {curve.mean[0]:.2f} on a ring where it is exactly {exact:.2f}; "
        f"{resources.threads} threads, memory limit {format_size(resources.memory_limit)}",
    )
