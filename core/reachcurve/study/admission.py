"""Checks a request against its graph before any work starts. Quick, and needs no Numba."""

from typing import TypeVar

from reachcurve.diffusion.audience import Attributes, audience_of, known_accounts
from reachcurve.diffusion.footprint import least_limit
from reachcurve.diffusion.model import Diffusion, check_diffusion, mean_live_followings
from reachcurve.graph.graph import Graph
from reachcurve.graph.spelling import merged_spelling
from reachcurve.runtime.errors import CapacityError, InputError
from reachcurve.runtime.resources import Resources, format_size
from reachcurve.schema.keywords import LIST_FIELDS
from reachcurve.schema.requests import DEFAULT_BUDGET, Scenario, Study

Admitted = TypeVar("Admitted", bound=Scenario)


def admit(
    graph: Graph,
    scenario: Admitted,
    *,
    resources: Resources,
    attributes: Attributes | None = None,
) -> Admitted:
    """The request with its budget filled in and its lists cut to the graph, or a refusal."""
    scenario = completed(graph, scenario, attributes)
    if remedy := memory_remedy(graph, scenario, resources):
        raise CapacityError(remedy)
    return scenario


def completed(graph: Graph, scenario: Admitted, attributes: Attributes | None) -> Admitted:
    if graph.info.report.merged_ids:  # a campaign compares its answers with these as text
        listed = {field: getattr(scenario, field) for field in LIST_FIELDS}
        spelled = {field: ids and list(map(merged_spelling, ids)) for field, ids in listed.items()}
        scenario = scenario.model_copy(update=spelled)
    if scenario.model.counts and not graph.info.has_counts:
        raise InputError(
            "model.counts: this graph has none. Import it again from a file with a column of "
            "counts, or with repeated rows.",
            "model.counts",
        )
    for diffusion in Diffusion.panels(scenario.model):
        check_diffusion(graph, diffusion)
    if isinstance(scenario, Study):
        scenario = scenario.model_copy(update={"lists": _known_lists(graph, scenario, [])})

    candidates = int(audience_of(graph, scenario, attributes)[0].eligible.sum())
    if not candidates:
        raise InputError(
            "candidates: no account is left to approach, after exclude and followers.", "candidates"
        )
    if scenario.budget is not None and scenario.budget > candidates:
        raise InputError(
            f"budget: must be from 1 to {candidates:,}, the number of accounts that may be "
            f"approached, not {scenario.budget:,}.",
            "budget",
        )
    return scenario.model_copy(
        update={"budget": scenario.budget or min(DEFAULT_BUDGET, candidates)}
    )


def request_warnings(graph: Graph, study: Study) -> list[str]:
    """About what a study leaves unused, which only the request as it was made can show."""
    warnings: list[str] = []
    _known_lists(graph, study, warnings)
    column = graph.info.report.named_probability
    if column is not None and study.model.p not in ("column", None):
        warnings.append(
            f"The column {column!r} that `probability` named is not used: only p = column uses it."
        )
    return warnings


def _known_lists(graph: Graph, study: Study, warnings: list[str]) -> dict[str, list[str]]:
    lists = {}
    for name, labels in study.lists.items():
        accounts = known_accounts(graph, labels, f"lists.{name}", warnings)
        lists[name] = list(dict.fromkeys(graph.ids.labels(accounts)))  # spellings may have merged
    return lists


def memory_remedy(graph: Graph, scenario: Scenario, resources: Resources) -> str | None:
    """What would make the request fit in memory, if it does not."""
    live_arcs = 0.0  # scoring alone draws its live arcs as it goes, and keeps none
    if not isinstance(scenario, Study) or {"greedy", "robust"} & {*scenario.strategies}:
        diffusions = Diffusion.panels(scenario.model)  # none yet, if p is left to the worker
        live_arcs = max((mean_live_followings(graph, each).sum() for each in diffusions), default=0)
    needed = least_limit(graph, live_arcs, scenario.panels_at_once)
    if needed <= resources.memory_limit:
        return None
    remedy = f"Raise the memory limit to {format_size(needed * 1.1)}"
    if scenario.panels_at_once > 1:
        remedy += ", or sweep fewer values of p"
    elif least_limit(graph, 0) <= resources.memory_limit:
        remedy += ", use a smaller p, or leave greedy out of strategies"
    return (
        f"This needs at least {format_size(needed)} of memory, and the limit is "
        f"{format_size(resources.memory_limit)}. {remedy}."
    )
