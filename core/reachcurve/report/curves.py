"""What every view of a result reads from it in the same way."""

from itertools import pairwise

from reachcurve.schema.requests import Study
from reachcurve.schema.results import Curve, Panel


def unit(study: Study) -> str:
    """What reach is counted in."""
    return f"weighted {study.metric}" if study.weights else study.metric


def leading_curve(panel: Panel) -> Curve:
    """The curve to recommend: greedy's, or else the furthest-reaching one that names accounts."""
    return max(
        panel.curves,
        key=lambda curve: (curve.strategy == "greedy", bool(curve.accounts), curve.mean[-1]),
    )


def length(curve: Curve, study: Study) -> int:
    """The last k at which the curve can rise: a user's list may end before the budget."""
    own_list = study.lists.get(curve.strategy)
    return len(curve.mean) if own_list is None else min(len(curve.mean), len(own_list))


def marginal_gains(curve: Curve, panel: Panel) -> list[float]:
    return [after - before for before, after in pairwise([panel.baseline, *curve.mean])]


def all_warnings(warnings: list[str], panels: list[Panel]) -> list[str]:
    """Each warning once, though several panels may give it."""
    return list(dict.fromkeys([*warnings, *(text for panel in panels for text in panel.warnings)]))
