"""The answer in sentences. Every claim is read from the figures, and none goes beyond them."""

import math
from collections.abc import Sequence

from reachcurve.report.curves import leading_curve, length, unit
from reachcurve.report.words import amount, counted, p_label, percent, printable
from reachcurve.schema.requests import STRATEGIES, Study
from reachcurve.schema.results import Certificate, Curve, Panel

_NAMED_ACCOUNTS = 3
_MOST = 0.9


def summarize(panel: Panel, study: Study) -> str:
    leader = leading_curve(panel)
    if all(_adds_nothing(curve, panel) for curve in panel.curves):
        return _nothing_gained(panel, study)
    others = [curve for curve in panel.curves if curve is not leader]
    sentences = [
        f"At {p_label(panel.p)}, {_advice(leader, panel, study)}",
        _reach(leader, panel, study),
        _enough(leader, panel, study),
        "; ".join(_comparison(curve, study) for curve in others),
        _guarantee(panel.certificate) if panel.certificate else "",
        "" if panel.precision_reached else "the intervals are wider than was asked for",
    ]
    return " ".join(f"{text[0].upper()}{text[1:]}." for text in sentences if text)


def _adds_nothing(curve: Curve, panel: Panel) -> bool:
    return curve.mean[-1] <= panel.baseline * (1 + 1e-9)


def _nothing_gained(panel: Panel, study: Study) -> str:
    start = f"At {p_label(panel.p)}, no strategy"
    if panel.baseline == 0:
        return f"{start} gained any {unit(study)} in {counted(panel.samples.scoring, 'sample')}."
    return f"{start} adds to the {amount(panel.baseline)} {unit(study)} that your followers bring."


def _name(curve: Curve) -> str:
    if curve.strategy in STRATEGIES:
        return curve.strategy
    return f'your list "{printable(curve.strategy, 60)}"'


def _listing(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def _advice(leader: Curve, panel: Panel, study: Study) -> str:
    if _adds_nothing(leader, panel):
        return f"{_name(leader)} found no account worth approaching"
    if not leader.accounts:
        if leader.strategy == "random":
            return "random has no fixed order, so it names no account to approach"
        return "whom to approach depends on who accepts, which a campaign follows step by step"
    first = _listing([printable(account, 60) for account in leader.accounts[:_NAMED_ACCOUNTS]])
    by = "" if leader.strategy == "greedy" else f"going by {_name(leader)}, "
    return f"{by}approach {first} first"


def _reach(leader: Curve, panel: Panel, study: Study) -> str:
    count = length(leader, study)
    if leader.attempts:
        tries = f"{amount(leader.attempts[-1])} expected attempts"
        effort = f"up to {counted(count, 'new follower')} ({tries})"
    else:
        effort = counted(count, "account")
    text = (
        f"with {effort}, {_name(leader)} reaches {amount(leader.mean[-1])} {unit(study)} "
        f"(95% interval {amount(leader.low[-1])} to {amount(leader.high[-1])})"
    )
    if panel.baseline:
        text += f", against {amount(panel.baseline)} with only the followers that you have"
    return text


def _enough(leader: Curve, panel: Panel, study: Study) -> str:
    total = length(leader, study)
    if total == 1 or _adds_nothing(leader, panel):
        return ""
    wanted = _MOST * (leader.mean[-1] - panel.baseline)
    count = next(k for k, mean in enumerate(leader.mean, 1) if mean - panel.baseline >= wanted)
    share = f"{_MOST:.0%} of that {'gain' if panel.baseline else 'reach'}"
    if count >= total:
        return f"it takes all {total:,} to get {share}"
    return f"the first alone gives {share}" if count == 1 else f"the first {count:,} give {share}"


def _comparison(curve: Curve, study: Study) -> str:
    name, gap = _name(curve), curve.gap_to_greedy
    if (count := length(curve, study)) < (study.budget or 0):
        name += f", with only {counted(count, 'account')},"
    if gap is None:  # no paired interval, so no claim about which is better
        return f"{name} reaches {amount(curve.mean[-1])}"
    if gap.low <= 0 <= gap.high:
        return f"{name} shows no measurable difference from greedy"
    return f"{name} is {percent(abs(gap.mean))} {'behind' if gap.mean > 0 else 'ahead of'} greedy"


def _guarantee(certificate: Certificate) -> str:
    proved = math.floor(100 * certificate.ratio + 1e-9)  # rounding up would overstate it
    if proved == 0:
        return "the samples were too few to prove how near greedy's list is to the best possible"
    return (
        f"greedy's list reaches at least {proved}% of what the best possible list would, "
        f"with {100 * certificate.confidence:g}% confidence"
    )
