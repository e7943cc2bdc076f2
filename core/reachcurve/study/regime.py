"""Where a graph's cascades turn from dying out to going viral, and which side a p is on.

The sharpest estimate of that critical p is 1 / the largest eigenvalue of the adjacency matrix
(Wang, Chakrabarti, Wang and Faloutsos, 2003). Two others need only the degrees.
"""

from typing import TypeVar

import numpy as np

from reachcurve.diffusion.instance import Instance
from reachcurve.diffusion.model import arc_sums
from reachcurve.graph.graph import Adjacency, Graph
from reachcurve.runtime.arrays import Floats, UInt32s
from reachcurve.runtime.errors import InputError
from reachcurve.schema.requests import Model, Scenario, Study
from reachcurve.schema.results import Regime, Thresholds
from reachcurve.study import eigenvalue

Request = TypeVar("Request", bound=Scenario)

_NEAR_CRITICAL = 1.25  # within this factor of the critical point
_SWEEP = (0.1, 0.4, 1, 2)  # the values of p that stand in for a missing one, times the critical p
_known: dict[tuple[str, int, bool], Thresholds] = {}  # by graph, since every study asks
_bounds: dict[tuple[str, int, str], float] = {}  # on the eigenvalue, likewise


def thresholds_of(graph: Graph, counts: bool = False) -> Thresholds:
    """With `counts`, an arc stands for as many as it was given."""
    if (key := (graph.fingerprint, graph.accounts, counts)) not in _known:
        repeats = graph.follower_counts if counts else graph.follower_counts[:0]
        followers = _degrees(graph.followers, repeats)
        followings = _degrees(graph.followings, graph.following_counts[: len(repeats)])
        arcs = max(followers.sum(), 1)
        growths = {
            "degree": (followers**2).sum() / arcs,
            "directed": (followers * followings).sum() / arcs,
            "spectral": eigenvalue.largest(graph.followers, repeats),
        }
        _known[key] = Thresholds(**{name: 1 / x if x else None for name, x in growths.items()})
    return _known[key]


def critical_p(graph: Graph, counts: bool = False) -> float | None:
    thresholds = thresholds_of(graph, counts)
    return thresholds.spectral or thresholds.directed


def regime_of(instance: Instance) -> Regime:
    """Near-critical also where the degrees and the eigenvalue disagree."""
    ratios, p = [instance.branching_ratio], instance.nearest.diffusion.p
    graph, counts = instance.graph, instance.diffusion.counts
    if not isinstance(p, str) and not _degrees_decide(graph, p, counts, ratios[0]):
        ratios += [p / critical] if (critical := critical_p(graph, counts)) else []
    if max(ratios) < 1 / _NEAR_CRITICAL:
        return "subcritical"
    return "supercritical" if min(ratios) > _NEAR_CRITICAL else "near-critical"


def _degrees_decide(graph: Graph, p: float, counts: bool, branching_ratio: float) -> bool:
    """Whether the eigenvalue, which takes as long as a study, could not change the regime."""
    if 1 / _NEAR_CRITICAL <= branching_ratio <= _NEAR_CRITICAL:
        return True
    if counts or graph.arcs > eigenvalue.MOST_ITERATED_ARCS:
        return False
    bound = eigenvalue.at_least if branching_ratio > 1 else eigenvalue.at_most
    if (key := (graph.fingerprint, graph.accounts, bound.__name__)) not in _bounds:
        _bounds[key] = bound(graph)
    ratio = p * _bounds[key]
    return ratio > _NEAR_CRITICAL if branching_ratio > 1 else ratio < 1 / _NEAR_CRITICAL


def default_sweep(graph: Graph, counts: bool = False) -> list[float]:
    centre = min(critical_p(graph, counts) or 1, 1 / _SWEEP[-1])
    return [float(f"{centre * factor:.2g}") for factor in _SWEEP]


def with_p(graph: Graph, request: Request) -> tuple[Request, str | None]:
    """The request with a p if it had none, and then a sentence that says what was assumed."""
    model, changes = request.model, {}
    if model.p is not None:
        return request, None
    p: str | list[float]
    if _suits_file(graph, model):
        p, assumed = "column", "the file's own probabilities are used"
    elif model.type == "general":
        raise InputError(
            "model.p: a response is to the sum of p over the retweeters that an account follows, "
            "so it needs a p. With p = 1, that sum is their number.",
            "model.p",
        )
    elif model.type == "threshold":
        if model.counts:
            raise InputError("model.p: the threshold model with counts needs a p.", "model.p")
        p, assumed = "weighted", "each account's attention is split evenly among its followings"
    else:
        p, critical = default_sweep(graph, model.counts), critical_p(graph, model.counts)
        assumed = f"it is swept from {p[0]:g} to {p[-1]:g}"
        if critical and critical <= 1:
            assumed += f", around this graph's critical p of {critical:.2g}"
        if isinstance(request, Study) and "greedy" in request.strategies:
            robust = [] if "robust" in (*request.strategies, *request.lists) else ["robust"]
            changes["strategies"] = [*request.strategies, *robust]
    completed = request.model_copy(update={"model": model.model_copy(update={"p": p}), **changes})
    return completed, f"No p was given, so {assumed}."


def panel_count(graph: Graph, model: Model) -> int:
    """How many values of p there are after `with_p`, without the work of choosing them."""
    is_swept = model.type in ("cascade", "decreasing") and not _suits_file(graph, model)
    return len(model.panels) or (len(_SWEEP) if is_swept else 1)


def _suits_file(graph: Graph, model: Model) -> bool:
    """Whether the file's own probabilities can stand in for a missing p."""
    return graph.info.has_probabilities and model.type != "decreasing" and not model.counts


def _degrees(adjacency: Adjacency, counts: UInt32s) -> Floats:
    if len(counts):
        return arc_sums(adjacency, lambda arcs: counts[arcs])
    return np.diff(adjacency.offsets).astype(np.float64)
