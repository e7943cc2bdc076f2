"""What a study answers. Shared by library, service and client. Arrays are indexed by k − 1."""

from typing import Literal

from pydantic import BaseModel, Field

from reachcurve.schema.requests import ProbabilityRule, Strategy, Study

Method = Literal["pruned", "reverse", "simulation"]
Regime = Literal["subcritical", "near-critical", "supercritical"]


class Interval(BaseModel):
    """An estimate with its 95% interval."""

    mean: float
    low: float
    high: float


class AddedReach(BaseModel):
    """What a strategy adds to the reach of your existing followers, for k = 1…K."""

    mean: list[float]
    low: list[float]
    high: list[float]
    gap_to_greedy: Interval | None = Field(
        None, description="How far behind greedy at K, as a share of what greedy adds; paired."
    )


class Curve(BaseModel):
    """One strategy's expected reach for k = 1…K, with 95% intervals."""

    strategy: str
    accounts: list[str] | None = Field(
        description="In the order of approach; null where there is no single order. A user's list "
        "may end before K, and under dynamic recruitment account k need not be follower k."
    )
    mean: list[float]
    low: list[float]
    high: list[float]
    gap_to_greedy: Interval | None = Field(
        None, description="How far behind greedy at K, as a share of greedy's reach; paired."
    )
    attempts: list[float] | None = Field(
        None, description="Dynamic only: expected accounts tried until k accept or none is left."
    )
    added: AddedReach | None = Field(None, description="Only with `followers`.")
    spent: list[float] | None = Field(
        default=None,
        description="With `costs`: the expected money spent by each k. Accounts that do not fit "
        "are passed over, and the curve is flat once none does.",
    )


class AddedCertificate(BaseModel):
    """Greedy's list adds at least `ratio` of what the best possible list of K accounts would."""

    ratio: float
    optimum_at_most: float


class Certificate(BaseModel):
    """Greedy's list reaches at least `ratio` of the best possible list of K accounts."""

    ratio: float
    confidence: float
    optimum_at_most: float
    added: AddedCertificate | None = Field(default=None, description="Only with `followers`.")


class SampleCounts(BaseModel):
    selection: int = Field(description="The samples that greedy chose on, of the kind `method`.")
    scoring: int = Field(description="Fresh cascades behind each curve.")


class Seconds(BaseModel):
    selection: float
    scoring: float
    certificate: float = 0.0


class Panel(BaseModel):
    """The curves for one value of p."""

    p: float | ProbabilityRule
    regime: Regime | None = Field(
        None, description="Null if the response is not concave, and in results from before it."
    )
    method: Method | None = Field(description="Greedy's sampler; null without greedy.")
    samples: SampleCounts
    seconds: Seconds
    certificate: Certificate | None = None
    submodular: bool = Field(
        default=True,
        description="False for a response that is not concave: greedy then has no guarantee.",
    )
    curves: list[Curve]
    baseline: float = Field(0.0, description="Reach through `followers` alone; curves include it.")
    precision_reached: bool = Field(True, description="False if an interval is wider than asked.")
    added_precision_reached: bool = Field(True, description="The same, for the `added` reach.")
    all_tie: bool = Field(False, description="True if nothing spreads, and no choice is better.")
    warnings: list[str] = []


class ListShares(BaseModel):
    """What one list gets in each panel, as a share of what that panel's own greedy gets."""

    strategy: Strategy
    chosen_for: float | ProbabilityRule | None = Field(default=None, description="Greedy's p.")
    shares: list[Interval] = Field(description="At K; of the `added` reach, where there is one.")

    @property
    def worst(self) -> Interval:
        return min(self.shares, key=lambda share: share.mean)


class StudyResult(BaseModel):
    """The figures of a study. `report.result.Result` adds the ways to show them."""

    study: Study = Field(description="The request, with defaults filled in.")
    backend: str
    panels: list[Panel]
    shares: list[ListShares] | None = Field(
        default=None, description="With `robust`: its list, degree's, and greedy's for each p."
    )
    assumed: str | None = Field(default=None, description="How p was chosen, if none was given.")
    warnings: list[str] = []


class Suggestion(BaseModel):
    """An account to approach next in a campaign."""

    account: str
    expected_gain: float = Field(description="The reach that it adds if it follows back.")
    follow_back: float = Field(description="The chance that it does.")
    cost: float | None = Field(default=None, description="With `costs`: what it then charges.")


class Thresholds(BaseModel):
    """Three estimates of the uniform p above which a cascade can take a giant share."""

    degree: float | None = Field(description="The paper's ⟨k⟩/⟨k²⟩, over follower counts.")
    directed: float | None = Field(description="⟨k⟩/⟨k_in·k_out⟩.")
    spectral: float | None = Field(
        description="1 / the largest eigenvalue; null without a cycle. Above 50M arcs it is "
        "estimated from random walks of 200 steps, and null if they all end."
    )


class PanelPlan(BaseModel):
    """What to expect of one value of p."""

    p: float | ProbabilityRule
    regime: Regime
    branching_ratio: float = Field(description="Retweets that one retweet causes, early on.")
    extinction_probability: float = Field(description="That one retweet's cascade dies out.")
    method: Method | None
    samples: SampleCounts
    memory_bytes: int
    seconds: float


class Plan(BaseModel):
    """A study's predicted regime and cost."""

    study: Study
    critical_p: float | None = Field(description="The sharpest of `thresholds`.")
    thresholds: Thresholds
    panels: list[PanelPlan]
    memory_bytes: int
    memory_limit_bytes: int
    seconds: float
    fits: bool
    remedy: str | None = Field(None, description="What would make the study fit.")
