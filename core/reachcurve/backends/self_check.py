"""Checks this machine's compiled kernels against answers known in closed form."""

from collections.abc import Iterator

from reachcurve.backends.interface import Finding
from reachcurve.backends.local import LocalBackend
from reachcurve.graph.ring import ring
from reachcurve.resources import Resources, format_size
from reachcurve.spec import Study
from reachcurve.study import run_study

_LENGTH, _P = 30, 0.8


def check_cpu(resources: Resources) -> Iterator[Finding]:
    """On a ring, one account reaches 1 + p + p² + … of them."""
    graph = ring(_LENGTH)
    study = Study.model_validate({"graph": "ring", "model": {"p": _P}, "budget": 1})
    [panel] = run_study(graph, study, backend=LocalBackend(resources)).panels
    exact, curve = (1 - _P**_LENGTH) / (1 - _P), panel.curves[0]
    yield Finding(
        "CPU",
        abs(curve.mean[0] - exact) <= curve.high[0] - curve.low[0],
        f"reach {curve.mean[0]:.2f} on a ring where it is exactly {exact:.2f}; "
        f"{resources.threads} threads, memory limit {format_size(resources.memory_limit)}",
    )
