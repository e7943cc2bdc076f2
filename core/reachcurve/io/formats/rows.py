"""What every reader hands to the graph builder."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from reachcurve.runtime.arrays import Floats, Int32s, UInt32s
from reachcurve.schema.graphs import Direction


@dataclass(frozen=True)
class RowBatch:
    """Rows `first second`, as written in the file, in a batch of bounded size.

    Ids are labels without nulls: String, or UInt64 where each label is exactly the decimal
    spelling of its number. Any column of any batch may use either type.
    """

    first: pl.Series
    second: pl.Series
    probability: Floats | None = None  # each within [0, 1]
    accounts: pl.Series | None = None  # declared accounts, kept even if no row names them
    mutual: bool = False  # the file declares these rows undirected, whatever the direction
    count: UInt32s | None = None  # how often each row was seen; once, if None


class AccountRows(NamedTuple):
    """An account table, matched to a graph."""

    accounts: Int32s  # rising
    cells: pl.DataFrame  # a row for each; String and Float64 columns
    label_column: str | None


@dataclass
class RowSource:
    """One pass over a file or a folder. Reading `batches` may add to the fields after it."""

    format: str
    direction: Direction
    batches: Iterator[RowBatch]
    estimated_rows: int | None = None  # for the free-disk check
    fraction_read: float = 0.0
    detected: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # Why `p: "column"` cannot be used. Once set, probabilities of earlier batches are void.
    probability_refusal: str | None = None
    counts_are_void: bool = False  # the column that was taken for counts proved to be none
    skipped: int = 0  # rows that lack an account
    merged_ids: bool = False
    named_probability: str | None = None
    node_attributes: pl.DataFrame | None = None  # of a graph file: ids, then text columns
    node_table: str | None = None  # the name of a file that lies beside the edges
