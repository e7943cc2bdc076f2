"""Studies from Python, with no server."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any, Literal

from reachcurve.audience import Attributes
from reachcurve.backends.choose import choose_backend
from reachcurve.errors import InputError
from reachcurve.graph.graph import Graph
from reachcurve.progress import Progress, silent
from reachcurve.resources import Resources
from reachcurve.result import Plan, Result
from reachcurve.spec import Study, parse, request_fields
from reachcurve.study import run_study


def run(
    graph: Graph,
    *,
    attributes: Mapping[str, Any] | None = None,
    backend: Literal["auto", "cpu", "gpu"] = "auto",
    scheduler: str | None = None,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    progress: Progress | None = None,
    **study: Any,
) -> Result:
    """Compute strategy curves, as in `run(graph, p=0.01, budget=200)`.

    Args:
        graph: from `reachcurve.load`.
        attributes: tables of account and number (a file, a mapping or a data frame), by the name
            that `follow_back={"attribute": name}` or `weights={"attribute": name}` gives.
        scheduler: the address of a Dask scheduler, to compute on its workers.
        progress: called with a phase and the share that is done.
        **study: the fields of `POST /v1/studies`. `p`, `decay` and `model="threshold"` may stand
            in place of the `model` object.
    """
    request, values = _prepare(graph, study, attributes)
    with closing(choose_backend(backend, Resources.of(threads, memory_limit), scheduler)) as chosen:
        return run_study(
            graph, request, backend=chosen, attributes=values, progress=progress or silent
        )


def plan(
    graph: Graph,
    *,
    attributes: Mapping[str, Any] | None = None,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    **study: Any,
) -> Plan:
    """Predict the regime, samples, memory and time of `run` with the same arguments."""
    from reachcurve.planning import plan_study

    request, values = _prepare(graph, study, attributes)
    return plan_study(
        graph, request, resources=Resources.of(threads, memory_limit), attributes=values
    )


def _prepare(
    graph: Graph, study: Mapping[str, Any], tables: Mapping[str, Any] | None
) -> tuple[Study, Attributes]:
    if not isinstance(graph, Graph):
        raise InputError(
            f"graph: must come from reachcurve.load, not be a {type(graph).__name__}.", "graph"
        )
    request = parse(Study, request_fields(graph.info.id, study))
    if not tables:
        return request, {}
    from reachcurve.formats.attributes import read_attribute

    if unused := [name for name in tables if name not in request.attribute_names]:
        raise InputError(
            f"attributes: {unused[0]!r} is not used. Name it in follow_back or weights, as "
            f'{{"attribute": "{unused[0]}"}}.',
            "attributes",
        )
    return request, {name: read_attribute(table, graph) for name, table in tables.items()}
