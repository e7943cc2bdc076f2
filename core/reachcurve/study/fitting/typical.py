"""Fits p to the retweets that some accounts' posts typically get, by simulated moments.

An account's residual is ln((1 + predicted) / (1 + observed)), with the mean cascade as the
prediction (McFadden, 1989). The fit is the p at which the residuals sum to 0, once clipped as in
Huber's M-estimator (1964) so that one celebrity cannot decide it. It is fast because cascades are
simulated at a few p only, rising from where they are cheap, and resamples interpolate those.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Floats, Int32s, Int64s
from reachcurve.runtime.errors import InputError
from reachcurve.runtime.progress import Progress, portion, silent
from reachcurve.runtime.resources import Resources
from reachcurve.schema.fits import AGREEMENT_FACTOR, FitOptions, TypicalFit, TypicalRow
from reachcurve.schema.results import Interval
from reachcurve.study.fitting.capacity import threads_within
from reachcurve.study.fitting.likelihood import RESAMPLES
from reachcurve.study.fitting.prediction import BYTES_PER_ACCOUNT, Simulator, chance_of_any
from reachcurve.study.fitting.suggestion import suggested_p

MOST_ACCOUNTS = 500
_LEAST_P = 1e-12  # stands for 0
_FINEST_STEP = 1.05  # between simulated values of p, around the answers
_BISECTIONS = 32
_CLIP = math.log(AGREEMENT_FACTOR)


def fit_typical(
    graph: Graph,
    values: Floats,
    options: FitOptions,
    *,
    resources: Resources,
    progress: Progress = silent,
) -> TypicalFit:
    """`values` has a number for each account of the graph; NaN where there is none."""
    random, followers = np.random.default_rng(options.seed), np.diff(graph.followers.offsets)
    accounts, warnings = _usable_accounts(graph, values, followers, random)
    observed, audiences = values[accounts].astype(np.float64), followers[accounts]
    threads = threads_within(resources, followers.nbytes, BYTES_PER_ACCOUNT * graph.accounts)
    simulator = Simulator(graph, options.seed, threads)

    def predict(p: float) -> Floats:
        done = len(curves.simulated)  # how many more it takes is not known beforehand
        report = portion(progress, done / (done + 10), (done + 1) / (done + 11))
        means = simulator.mean_given_any(p, accounts, report, all_authors=True)
        return means * chance_of_any(p, audiences)

    curves = _Curves(predict)
    curves.add(_LEAST_P)
    curves.add(0.01 / followers.max())  # up to here, hardly any retweet leads to another
    count = len(accounts)
    resamples = random.multinomial(count, np.full(count, 1 / count), RESAMPLES).astype(np.float64)
    totals = np.vstack([observed, *_poisson_bounds(observed, audiences)])
    while True:
        best, low, high = curves.solve(totals, np.ones_like(totals)).tolist()
        if curves.refine(best):  # resampling is dearer, so it waits for the estimate to settle
            continue
        spread = np.quantile(curves.solve(observed, resamples), [0.025, 0.975])
        low, high = min(low, spread[0]), max(high, spread[1])
        if not curves.refine(best, low, high):
            break

    predicted = curves.at(np.array([best]))[0]
    residuals = np.log1p(predicted) - np.log1p(observed)
    agrees = np.abs(residuals) <= _CLIP
    # At p = 1 cascades are exact, so only rounding needs allowing for.
    beyond_reach = best == 1 and residuals.clip(-_CLIP, _CLIP).mean() < -1e-9
    best, low = (0.0 if p <= _LEAST_P else p for p in (best, low))
    fits = agrees.mean() > 0.5 and not beyond_reach
    columns = (
        audiences.tolist(),
        (predicted * (best > 0)).tolist(),
        observed.tolist(),
        agrees.tolist(),
    )
    progress("simulating", 1.0)
    return TypicalFit(
        options=options,
        p=Interval(mean=best, low=low, high=high) if fits else None,
        explained=float(agrees.mean()),
        closest_p=best,
        beyond_reach=bool(beyond_reach),
        suggested_p=suggested_p(best, low, high) if fits else [],
        rows=[
            TypicalRow(account=label, followers=size, predicted=mean, observed=seen, agrees=close)
            for label, size, mean, seen, close in zip(
                graph.ids.labels(accounts), *columns, strict=True
            )
        ],
        warnings=warnings,
    )


class _Curves:
    """Each account's mean retweets against p: straight between simulated p, on log scales."""

    def __init__(self, predict: Callable[[float], Floats]) -> None:
        self._predict = predict
        self.simulated: dict[float, Floats] = {}

    def add(self, p: float) -> None:
        self.simulated[p] = np.log(self._predict(p))

    def at(self, ps: Floats) -> Floats:
        """A row for each p."""
        known = sorted(self.simulated)
        logs = np.array([self.simulated[p] for p in known])
        place = np.interp(np.log(ps), np.log(known), np.arange(len(known)))
        below = np.minimum(place.astype(np.int64), len(known) - 2)
        means: Floats = np.exp(
            logs[below] + (place - below)[:, None] * np.diff(logs, axis=0)[below]
        )
        return means

    def solve(self, observed: Floats, weights: Floats) -> Floats:
        """The fit for each row of weights on the accounts, within the p simulated so far."""
        low, high = (np.full(len(weights), end(self.simulated)) for end in (min, max))
        target = np.log1p(observed)
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low * high)
            residuals = (np.log1p(self.at(middle)) - target).clip(-_CLIP, _CLIP)
            too_low = (weights * residuals).sum(axis=1) < 0
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        return np.where(low == _LEAST_P, low, high)

    def refine(self, *answers: float) -> bool:
        """Simulate further up, or else around the answers. False once neither is needed."""
        known, wanted = sorted(self.simulated), set()
        if max(answers) >= known[-1] and known[-1] < 1:
            self.add(min(2 * known[-1], 1.0))
            return True
        for p in answers:
            above = int(np.searchsorted(known, p))
            if above > 1 and known[above] > _FINEST_STEP * known[above - 1]:
                wanted.add(math.sqrt(known[above] * known[above - 1]))
        for p in sorted(wanted):
            self.add(p)
        return bool(wanted)


def _poisson_bounds(observed: Floats, followers: Int64s) -> tuple[Floats, Floats]:
    """The counts, with their total moved to each end of its exact Poisson interval (Garwood).

    Resampling sees no spread among one or two accounts, so the interval is never narrower than if
    each count came from a single post.
    """
    total = float(observed.sum())
    highest = special.gammaincinv(total + 1, 0.975)
    if not total:
        return observed, highest * followers / followers.sum()
    return observed / total * special.gammaincinv(total, 0.025), observed / total * highest


def _usable_accounts(
    graph: Graph, values: Floats, followers: Int64s, random: np.random.Generator
) -> tuple[Int32s, list[str]]:
    """The accounts to fit on, the most followed first, and warnings about the others."""
    if values.shape != (graph.accounts,):
        raise InputError(
            f"typical: needs a number for each of {graph.accounts:,} accounts.", "typical"
        )
    given = np.flatnonzero(~np.isnan(values)).astype(np.int32)
    if len(faulty := given[(values[given] < 0) | np.isinf(values[given])]):
        raise InputError(
            f"typical: a count of retweets must be 0 or more, but account "
            f"{graph.ids.labels(faulty[:1])[0]!r} has {values[faulty[0]]:g}.",
            "typical",
        )
    accounts, warnings = given[followers[given] > 0], []
    if not len(accounts):
        raise InputError(
            "typical: no account with a count has followers in the graph, so the counts say "
            "nothing about p. Check the graph's direction, or list other accounts.",
            "typical",
        )
    if len(accounts) < len(given):
        warnings.append(
            f"Left out {len(given) - len(accounts):,} of the {len(given):,} accounts for having "
            "no followers in the graph."
        )
    if len(accounts) > MOST_ACCOUNTS:
        warnings.append(f"Fitted on a random {MOST_ACCOUNTS} of the {len(accounts):,} accounts.")
        accounts = np.sort(random.choice(accounts, MOST_ACCOUNTS, replace=False))
    return accounts[np.argsort(-followers[accounts], kind="stable")], warnings
