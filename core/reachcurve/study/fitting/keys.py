"""Ids of posts and accounts as 64-bit hashes, so that a row takes 24 bytes however long they are.

Two of ten million ids share a hash in about one log of 370,000. Polars' own hash is not used
because it may change between releases, and the order of these keys decides which posts are
resampled together.
"""

import numpy as np
import polars as pl

from reachcurve.diffusion.streams import draw
from reachcurve.graph.graph import Graph
from reachcurve.runtime.arrays import Bytes, Int64s, UInt64s, frozen
from reachcurve.runtime.errors import InputError
from reachcurve.runtime.jit import kernel, signed
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.threads import split

INDEX_BYTES_PER_ACCOUNT = 24  # while it is sorted
_IDS_AT_ONCE = 1 << 16


def id_keys(cells: pl.Series, first_row: int) -> UInt64s:
    """Equal ids get equal keys, whether they come as text or as numbers."""
    labels = _labels(cells)
    if len(missing := (labels.fill_null("") == "").arg_true()):
        raise InputError(
            f"Row {first_row + missing[0]:,} of the log has no {cells.name}. Fill it in or remove "
            "the row.",
            "reposts",
        )
    return _hashes(labels)


class AccountIndex:
    """Finds accounts by key. The graph's own look-up takes a Python call for each id."""

    def __init__(self, graph: Graph, progress: Progress) -> None:
        keys = np.empty(graph.accounts, np.uint64)
        for span in split(range(graph.accounts), _IDS_AT_ONCE):
            progress("reading", span.start / graph.accounts)
            labels = graph.ids.labels(np.arange(span.start, span.stop, dtype=np.int32))
            keys[span.start : span.stop] = _hashes(_labels(pl.Series(labels, dtype=pl.String)))
        self._accounts = keys.argsort(kind="stable").astype(np.int32)
        self._keys = keys[self._accounts]

    def find(self, keys: UInt64s) -> Int64s:
        """Account numbers. Each account outside the graph gets a negative number of its own."""
        order = keys.argsort()  # searches in order stay in the cache
        places = np.empty(len(keys), np.int64)
        places[order] = np.minimum(self._keys.searchsorted(keys[order]), len(self._keys) - 1)
        outside = (keys | np.uint64(1 << 63)).view(np.int64)
        return np.where(self._keys[places] == keys, self._accounts[places], outside)


def _labels(cells: pl.Series) -> pl.Series:
    if cells.dtype.is_float():
        cells = cells.fill_nan(None)
        exact_below = 2.0 ** (24 if cells.dtype == pl.Float32 else 53)
        if len(inexact := cells.filter((cells.abs() >= exact_below) | (cells != cells.floor()))):
            raise InputError(
                f"The log's {cells.name} column holds floating-point numbers such as {inexact[0]}, "
                "which cannot tell ids apart. Load the ids as text or integers.",
                "reposts",
            )
        cells = cells.cast(pl.Int64)
    if cells.dtype.is_integer():
        return cells.cast(pl.String)
    try:
        labels = cells.cast(pl.String).str.strip_chars()
    except pl.exceptions.PolarsError:
        raise InputError(
            f"The log's {cells.name} column is of type {cells.dtype}. It must hold text or whole "
            "numbers.",
            "reposts",
        ) from None
    if (labels.str.len_chars() != labels.str.len_bytes()).any():  # spelled as an import spells them
        return labels.str.normalize("NFC").str.replace_all("\xa0", " ", literal=True)
    return labels


def _hashes(labels: pl.Series) -> UInt64s:
    text = np.frombuffer(labels.str.join("").cast(pl.Binary).item(), np.uint8)
    ends = np.cumsum(labels.str.len_bytes().to_numpy(), dtype=np.int64)
    keys = np.empty(len(labels), np.uint64)
    _hash_texts(text, frozen(ends), keys)
    return keys


@kernel
def _hash_texts(text: Bytes, ends: Int64s, keys: UInt64s) -> None:
    start = 0
    for row in range(len(keys)):
        key = np.uint64(0)
        for at in range(start, ends[row]):
            key = draw(key, signed(text[at]))
        keys[row], start = key, ends[row]
