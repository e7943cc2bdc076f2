"""A fit in sentences: what p is, how well the model does, and what to run next."""

from reachcurve.report.words import amount, counted, percent
from reachcurve.schema.fits import AGREEMENT_FACTOR, Backtest, Fit, RepostFit, TypicalFit
from reachcurve.schema.results import Interval


def summarize(fit: Fit) -> str:
    lines = _repost_lines(fit) if isinstance(fit, RepostFit) else [_typical(fit)]
    if fit.suggested_p:
        values = ", ".join(f"{p:g}" for p in fit.suggested_p)
        lines.append(f"For a list that holds up if p is off, run a robust study with p = {values}.")
    return "\n".join(lines)


def _estimate(p: Interval) -> str:
    return f"p = {p.mean:.3g} (95% interval {p.low:.3g} to {p.high:.3g})"


def _repost_lines(fit: RepostFit) -> list[str]:
    lines = [
        f"{_estimate(fit.p)}, from {counted(fit.log.posts, 'post')} and "
        f"{counted(fit.log.reposts, 'repost')}. The graph explains {percent(fit.explained)} of "
        "the reposts: those that came after a followed account had posted or reposted."
    ]
    if fit.corrected:
        why = "The log seems to omit" if fit.omits_unreposted else "As asked, the fit assumes"
        what = "posts that nobody reposted" + ("" if fit.omits_unreposted else " may be missing")
        lines.append(
            f"{why} {what}, so p is corrected for that. Uncorrected, it is {fit.uncorrected_p:.3g}."
        )
    elif fit.omits_unreposted:
        lines.append(
            "The log seems to omit posts that nobody reposted. The correction for that is off, "
            "so p may be too high."
        )
    if fit.backtest:
        lines.append(_backtest(fit.backtest))
    else:
        lines.append("There is no backtest: the log has too few posts at different times.")
    if faults := _faults(fit):
        lines.append(
            f"The model explains little of this log: {', and '.join(faults)}. Do not take a "
            "study's reach as a forecast of reposts."
        )
    return lines


def _backtest(test: Backtest) -> str:
    earlier, later = test.earlier.p, test.later.p
    drift = f"from {earlier.mean:.3g} to {later.mean:.3g}"
    if test.drift is not None:
        drift += f" ({test.drift:.2f} times)"
    if earlier.low <= later.high and later.low <= earlier.high:
        drift += ", and their intervals overlap"
    return (
        f"Fitted on the earlier {counted(test.earlier.posts, 'post')}, the model predicts "
        f"{amount(test.predicted)} reposts a post for the later {test.later.posts:,}, which got "
        f"{amount(test.observed)} from accounts in the graph. Between the two, p went {drift}."
    )


def _faults(fit: RepostFit) -> list[str]:
    faults = []
    if fit.log.reposts and fit.explained < 0.5:
        faults.append("most reposts did not come through the graph")
    if test := fit.backtest:
        if test.observed > AGREEMENT_FACTOR * test.predicted:
            faults.append("it predicts far too few reposts for the later posts")
        elif test.predicted > AGREEMENT_FACTOR * test.observed:
            faults.append("it predicts far too many reposts for the later posts")
    return faults


def _typical(fit: TypicalFit) -> str:
    agreeing = (
        f"is within a factor of about {AGREEMENT_FACTOR:g} for "
        f"{sum(row.agrees for row in fit.rows):,} of {counted(len(fit.rows), 'account')}"
    )
    if fit.p:
        return f"The typical counts give {_estimate(fit.p)}. There the model {agreeing}."
    if fit.beyond_reach:
        return (
            "No p agrees with these counts: even at p = 1, the graph gives fewer retweets. It may "
            "hold only some of the accounts' followers, or have the wrong direction."
        )
    return (
        f"No p agrees with these counts. At the closest, p = {fit.closest_p:.3g}, the model "
        f"{agreeing}. Their posts differ in more than who follows them."
    )
