"""Find the accounts of a user's list, whose ids may be spelled otherwise than the graph's."""

import re
from collections.abc import Sequence

import numpy as np

from reachcurve.graph.graph import Graph, IdTable
from reachcurve.runtime.arrays import Int32s

# What `merge_ids` takes off an id, besides its capitals. Polars and `re` read these alike.
LEADING_AT = r"^@(.)"
ZERO_DECIMALS = r"^(-?[0-9]+)\.0+$"

_SHOWN = 5
_MOST_COMPARED = 200_000  # accounts; comparing every id of a larger graph would delay a request


def merged_spelling(label: str) -> str:
    return re.sub(ZERO_DECIMALS, r"\1", re.sub(LEADING_AT, r"\1", label)).lower()


def find_spelled(ids: IdTable, labels: Sequence[str], merged: bool) -> Int32s:
    """As `ids.find`, after the merging that the graph's own ids went through."""
    return ids.find([merged_spelling(label) for label in labels] if merged else labels)


def find_listed(graph: Graph, labels: Sequence[str]) -> Int32s:
    return find_spelled(graph.ids, labels, graph.info.report.merged_ids)


def quoted(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - _SHOWN:,} more" if len(labels) > _SHOWN else ""
    return ", ".join(f"{label!r:.80}" for label in labels[:_SHOWN]) + more


def spelling_advice(graph: Graph, unknown: Sequence[str]) -> str | None:
    """A sentence on how the graph spells one of these ids, if it has one that is much the same."""
    cores = {_core(label): label for label in unknown[:100]}
    guesses = [guess for core in cores for guess in (core, f"@{core}", f"{core}.0")]
    found = graph.ids.find(guesses)
    accounts = found[found >= 0]
    if not len(accounts) and graph.accounts <= _MOST_COMPARED:
        accounts = np.arange(graph.accounts, dtype=np.int32)
    for id in graph.ids.labels(accounts):
        if (label := cores.get(_core(id))) is not None:
            return f"The graph spells {label!r:.80} as {id!r:.80}."
    return None


def _core(label: str) -> str:
    """Without what surrounds a handle in a profile's address or on a federated server."""
    if label.isalnum():
        return label.lower()
    return merged_spelling(label.rstrip("/").rpartition("/")[2]).partition("@")[0]
