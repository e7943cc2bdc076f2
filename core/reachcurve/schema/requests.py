"""What a study asks for. Shared by library, service and client."""

from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from reachcurve.runtime.errors import InputError
from reachcurve.schema.response import MAX_POINTS, checked_points

DEFAULT_BUDGET = 50
MAX_BUDGET = 10_000
MAX_SAMPLES = 1_000_000
MAX_PANELS = 32
MAX_LISTS = 16
MAX_STRATEGIES = 16
MAX_ACCOUNTS = 1_000_000
MAX_SEED = 2**63 - 1
MIN_PRECISION = 0.0001

Strategy = Literal["greedy", "degree", "random", "robust", "pagerank", "degree_discount"]
COLUMN = "column:"  # before a column's name, it is the strategy that follows that column's order
DEFAULT_STRATEGIES: tuple[Strategy, ...] = ("greedy", "degree", "random")
ModelType = Literal["cascade", "threshold", "decreasing", "general"]
Metric = Literal["retweets", "readers"]
MethodChoice = Literal["auto", "pruned", "reverse"]
Recruitment = Literal["static", "dynamic"]
ProbabilityRule = Literal["weighted", "trivalency", "column"]


def _must_be(valid: str) -> WrapValidator:
    """One message with the whole valid range, in place of one for each bound or alternative."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"must be {valid}, not {value!r:.60}") from None

    return WrapValidator(validate)


def _plain_integer(value: Any) -> Any:
    return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


def _label(value: Any) -> Any:
    return str(value) if type(_plain_integer(value)) is int else value


Whole = BeforeValidator(_plain_integer)
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Account = Annotated[
    str,
    Field(min_length=1, max_length=4096),
    BeforeValidator(_label, json_schema_input_type=str | int),
]
Accounts = Annotated[list[Account], Field(max_length=MAX_ACCOUNTS, fail_fast=True)]
Budget = Annotated[
    int,
    Field(ge=1, le=MAX_BUDGET, strict=True),
    Whole,
    _must_be(f"a whole number from 1 to {MAX_BUDGET:,}"),
]
Samples = Annotated[
    int,
    Field(ge=2, le=MAX_SAMPLES, strict=True),
    Whole,
    _must_be(f"a whole number from 2 to {MAX_SAMPLES:,}"),
]
Seed = Annotated[
    int, Field(ge=0, le=MAX_SEED, strict=True), Whole, _must_be("a whole number from 0 to 2^63 − 1")
]
StrategyName = Annotated[
    Strategy | Annotated[str, Field(pattern=f"^{COLUMN}.", max_length=200)],
    _must_be(f"one of {', '.join(get_args(Strategy))}, or {COLUMN}NAME"),
]
Amount = Annotated[float, Field(ge=0, le=1e100, strict=True)]
Response = Annotated[
    list[tuple[Amount, Amount]],
    Field(min_length=2, max_length=MAX_POINTS, fail_fast=True),
    AfterValidator(checked_points),
]


def _later(default: Any, **options: Any) -> Any:
    """A field that version 0.1.0 lacks. Its client would refuse a reply that spells one out."""
    return Field(default, exclude_if=lambda value: value == default, **options)


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Attribute(Request):
    """A number for each account, from a table stored with the graph."""

    attribute: Name
    default: Annotated[float, Field(ge=0, strict=True)] | None = Field(
        None,
        description="For accounts that the table leaves out. Without it they get 0, "
        "and the result warns of it; but a missing cost is refused.",
    )


class Model(Request):
    """How a post spreads."""

    type: ModelType = "cascade"
    p: (
        Annotated[
            Share
            | Annotated[list[Share], Field(min_length=1, max_length=MAX_PANELS)]
            | ProbabilityRule,
            _must_be(
                f"a number from 0 to 1, a list of 1 to {MAX_PANELS} such numbers, "
                '"weighted", "trivalency" or "column"'
            ),
        ]
        | None
    ) = Field(
        default=None,
        description="The retweet probability. A list gives one panel each. Without it, the file's "
        "own probabilities are used, or else a sweep around the critical p, with `robust`.",
    )
    decay: (
        Annotated[float, Field(gt=0, le=1, strict=True), _must_be("above 0 and at most 1")] | None
    ) = Field(
        default=None, description="With `decreasing`: what each failed attempt multiplies p by."
    )
    counts: bool = _later(
        default=False,
        strict=True,
        description="An arc that the file gave c times gets the chance 1 − (1 − p)^c.",
    )

    response: Response | None = _later(
        default=None,
        description="With `general`: points [exposure, chance] from [0, 0], never falling. An "
        "account's exposure is the sum of p over the retweeters that it follows, and the chance "
        "that it has retweeted is linear between points and flat after the last.",
    )

    @model_validator(mode="after")
    def _response_goes_with_general(self) -> Self:
        if self.type == "general" and self.response is None:
            raise ValueError('type "general" needs response, such as [[0, 0], [1, 0.1], [3, 0.6]]')
        if self.type != "general" and self.response is not None:
            raise ValueError(f'response applies only to type "general", not "{self.type}"')
        return self

    @model_validator(mode="after")
    def _counts_go_with_a_number(self) -> Self:
        if self.counts and self.type == "decreasing":
            raise ValueError('counts need a p for each arc, and type "decreasing" has only one')
        if self.counts and isinstance(self.p, str):
            raise ValueError(f'counts need p from 0 to 1, not "{self.p}"')
        return self

    @model_validator(mode="after")
    def _decay_goes_with_decreasing(self) -> Self:
        if self.type != "decreasing":
            if self.decay is not None:
                raise ValueError(f'decay applies only to type "decreasing", not "{self.type}"')
        elif self.decay is None:
            raise ValueError('type "decreasing" needs decay, above 0 and at most 1')
        elif isinstance(self.p, str):
            raise ValueError(f'type "decreasing" needs p from 0 to 1, not "{self.p}"')
        return self

    @property
    def panels(self) -> Sequence[float | ProbabilityRule]:
        return self.p if isinstance(self.p, list) else [] if self.p is None else [self.p]


class Scenario(Request):
    """What studies and campaigns have in common."""

    graph: Name = Field(description="The id of a stored graph.")
    model: Model = Model()
    budget: Budget | None = Field(
        None, description=f"K, the accounts to win: {DEFAULT_BUDGET}, or all of fewer candidates."
    )
    follow_back: Annotated[
        Share | Literal["ratio"] | Attribute,
        _must_be('a number from 0 to 1, "ratio" or {"attribute": NAME}'),
    ] = Field(1.0, description="The chance that an account you follow follows back.")
    first_hop: Annotated[Share, _must_be("a number from 0 to 1")] = Field(
        1.0, description="The chance that one of your own followers retweets your post."
    )
    metric: Metric = "retweets"
    weights: Attribute | None = Field(None, description="What each account counts for.")
    costs: Attribute | None = _later(
        None,
        description="What each account charges: on approach if recruitment is static, and on "
        "acceptance if dynamic. Every candidate needs a cost, or there must be a default.",
    )
    spend: Annotated[Amount, _must_be("a number, 0 or more")] | None = _later(
        None, description="With `costs`: the most money for each strategy. K still caps its list."
    )
    include: Annotated[Accounts, Field(max_length=MAX_BUDGET)] = _later(
        [], description="Accounts that every strategy approaches first. They count in K and spend."
    )
    candidates: Accounts | None = Field(None, description="The only accounts to approach.")
    exclude: Accounts = Field([], description="Accounts never to approach.")
    followers: Accounts = Field([], description="Accounts that follow you already.")
    precision: Annotated[
        float,
        Field(ge=MIN_PRECISION, lt=1, strict=True),
        _must_be(f"a number from {MIN_PRECISION} to below 1"),
    ] = Field(0.01, description="Half-width of the intervals at K, as a share of the best mean.")
    min_samples: Samples | None = Field(
        None, description="Choose, and score unless `samples` is given, on at least this many."
    )
    method: MethodChoice = Field("auto", description="Greedy's sampler.")
    seed: Seed = 0

    @model_validator(mode="after")
    def _spend_goes_with_costs(self) -> Self:
        if self.spend is not None and self.costs is None:
            raise ValueError("spend needs costs: a table of what each account charges")
        return self

    @property
    def is_robust(self) -> bool:
        """Whether one list is chosen for all values of p. A campaign has no other way."""
        return len(self.model.panels) > 1

    @property
    def panels_at_once(self) -> int:
        return max(len(self.model.panels) * self.is_robust, 1)

    @property
    def attribute_names(self) -> list[str]:
        used = (self.follow_back, self.weights, self.costs)
        return [source.attribute for source in used if isinstance(source, Attribute)]


class Study(Scenario):
    """A request for strategy curves."""

    recruitment: Recruitment = "static"
    strategies: list[StrategyName] = Field(
        list(DEFAULT_STRATEGIES),
        max_length=MAX_STRATEGIES,
        description="`column:NAME` takes accounts by a numeric column or attribute, highest first.",
    )
    lists: dict[Name, Annotated[Accounts, Field(min_length=1)]] = Field(
        {}, max_length=MAX_LISTS, description="Your own orders; each becomes a curve of that name."
    )
    samples: Samples | None = Field(
        None, description="A fixed number of scoring samples, in place of `precision`."
    )
    certificate: bool = _later(
        True, strict=True, description="Whether to prove how near greedy's list is to the best."
    )

    @property
    def is_robust(self) -> bool:
        return "robust" in self.strategies

    @property
    def columns(self) -> dict[str, str]:
        """By strategy: the column whose order it follows."""
        named = (name for name in self.strategies if name.startswith(COLUMN))
        return {name: name.removeprefix(COLUMN) for name in named}

    @property
    def attribute_names(self) -> list[str]:
        return [*super().attribute_names, *self.columns.values()]

    @model_validator(mode="after")
    def _curves_are_distinct(self) -> Self:
        if not self.strategies and not self.lists:
            raise ValueError("strategies and lists are both empty; ask for at least one curve")
        if repeated := _first_repeat(self.strategies):
            raise ValueError(f"strategies names {repeated!r} twice")
        for name, accounts in self.lists.items():
            if name in (*DEFAULT_STRATEGIES, *self.strategies):
                raise ValueError(f"lists may not use the name {name!r}, which is a strategy's")
            if repeated := _first_repeat(accounts):
                raise ValueError(f"lists.{name} names account {repeated!r} twice")
        return self


def _first_repeat(items: Sequence[str]) -> str | None:
    return next((item for item, count in Counter(items).items() if count > 1), None)


def explain(error: Mapping[str, Any]) -> tuple[str, str]:
    """The field and the message of one of Pydantic's errors."""
    field = ".".join(str(part) for part in error["loc"])
    message = str(error["msg"]).removeprefix("Value error, ")
    if error["type"] == "extra_forbidden":
        message = "is not a known field"
    return field, f"{field}: {message}" if field else message


Parsed = TypeVar("Parsed", bound=BaseModel)


def parse(kind: type[Parsed], fields: Mapping[str, Any]) -> Parsed:
    """Validate a request, raising `InputError` with every field at fault."""
    try:
        return kind.model_validate(fields)
    except ValidationError as invalid:
        faults = [explain(error) for error in invalid.errors()[:10]]
        raise InputError("; ".join(text for _, text in faults), faults[0][0] or None) from None
