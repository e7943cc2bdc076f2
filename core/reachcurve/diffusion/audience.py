"""A scenario's accounts and attributes, as arrays over the graph's account numbers."""

from collections.abc import Mapping, Sequence
from math import floor, log2
from typing import NamedTuple

import numpy as np

from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Bools, Floats, Int32s, Int64s, account_array, frozen
from reachcurve.runtime.errors import InputError
from reachcurve.schema.requests import Attribute, Scenario

Attributes = Mapping[str, Floats]  # a number for each account, NaN where the table has none

RATIO_OFFSET = 100
_WEIGHT_BITS = 44  # leaves room to add up 2¹⁸ samples in an int64


class Audience(NamedTuple):
    """Who counts for how much, who may be approached, and who passes your own post on.

    Weights are integers, so that sums are the same in any order, on any backend.
    """

    weights: Int64s
    follow_back: Floats  # 1 for those who follow you already
    first_hop: float
    readers: bool  # count readers, not retweets
    followers: Int32s  # who follows you already
    eligible: Bools  # whom a strategy may approach
    weight_unit: float  # what one integer unit of weight stands for


def find_accounts(graph: Graph, labels: Sequence[str], field: str) -> Int32s:
    accounts = graph.ids.find(labels) if labels else np.empty(0, np.int32)
    unknown = np.flatnonzero(accounts < 0)
    if len(unknown):
        named = ", ".join(f"{labels[at]!r:.80}" for at in unknown[:5])
        more = f" and {len(unknown) - 5:,} more" if len(unknown) > 5 else ""
        raise InputError(
            f"{field}: the graph has no account {named}{more}. Spell ids as its file does.", field
        )
    return account_array(accounts)


def audience_of(
    graph: Graph, scenario: Scenario, attributes: Attributes | None
) -> tuple[Audience, list[str]]:
    """The audience, and warnings about what the scenario left open."""
    warnings: list[str] = []

    def values(source: Attribute, field: str, most: float) -> Floats:
        return _attribute_values(graph, attributes or {}, source, field, most, warnings)

    followers = account_array(np.unique(find_accounts(graph, scenario.followers, "followers")))
    eligible = np.full(graph.accounts, scenario.candidates is None)
    eligible[find_accounts(graph, scenario.candidates or [], "candidates")] = True
    eligible[find_accounts(graph, scenario.exclude, "exclude")] = False
    eligible[followers] = False

    if isinstance(scenario.follow_back, Attribute):
        follow_back = values(scenario.follow_back, "follow_back", 1.0)
    elif scenario.follow_back == "ratio":
        followed_by = np.diff(graph.followers.offsets) + RATIO_OFFSET
        follow_back = np.minimum(np.diff(graph.followings.offsets) / followed_by, 1.0)
    else:
        follow_back = np.full(graph.accounts, float(scenario.follow_back))
    follow_back[followers] = 1.0

    if scenario.weights is None:
        weights, unit = np.ones(graph.accounts, np.int64), 1.0
    else:
        weights, unit = _as_integers(values(scenario.weights, "weights", 1e100))
    hop, readers = float(scenario.first_hop), scenario.metric == "readers"
    return Audience(
        frozen(weights), frozen(follow_back), hop, readers, followers, frozen(eligible), unit
    ), warnings


def _attribute_values(
    graph: Graph,
    attributes: Attributes,
    source: Attribute,
    field: str,
    most: float,
    warnings: list[str],
) -> Floats:
    name = source.attribute
    if name not in attributes:
        raise InputError(f"{field}: the graph has no attribute {name!r}; add it first.", field)
    if source.default is not None and source.default > most:
        raise InputError(f"{field}.default: must be from 0 to {most:g}.", f"{field}.default")
    values = np.array(attributes[name], np.float64)
    missing = np.isnan(values)
    values[missing] = source.default or 0.0
    if source.default is None and missing.any():
        warnings.append(
            f"Attribute {name!r} leaves out {missing.sum():,} of {graph.accounts:,} accounts, "
            f"which get 0. Set {field}.default to give them another value."
        )
    if len(wrong := np.flatnonzero((values < 0) | (values > most))):
        [label] = graph.ids.labels(account_array(wrong[:1]))
        raise InputError(
            f"{field}: attribute {name!r} gives account {label!r} {values[wrong[0]]:g}, "
            f"but it must be from 0 to {most:g}.",
            field,
        )
    return values


def _as_integers(weights: Floats) -> tuple[Int64s, float]:
    total = float(weights.sum())
    if total < 1e-200:
        raise InputError("weights: every account has weight 0, so nothing counts.", "weights")
    unit = 2.0 ** (floor(log2(total)) + 1 - _WEIGHT_BITS)  # a power of two keeps integers exact
    return np.rint(weights / unit).astype(np.int64), unit
