"""Adjacency matrices: the nonzero entry in row a and column b is the row `a b`."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from reachcurve.io.formats.arcs import read_arcs, to_batches
from reachcurve.io.formats.context import BATCH_ROWS, Context, declare, declare_numbered, shown
from reachcurve.io.formats.counts import matrix_values
from reachcurve.io.formats.headers import named_pairs, squashed
from reachcurve.io.formats.kinds import Kind, cells_of, filled, kind_of
from reachcurve.io.formats.labels import to_labels
from reachcurve.io.formats.probabilities import to_numbers
from reachcurve.io.formats.rows import RowBatch
from reachcurve.io.formats.table import Slice, Table
from reachcurve.runtime.errors import FormatError

_SHORTEST_SAMPLE = 50  # rows; a wide table's sample may end there


class Grid(NamedTuple):
    """A table that is a matrix."""

    table: Table
    has_row_names: bool

    @property
    def size(self) -> int:
        return self.table.width - self.has_row_names

    @property
    def column_names(self) -> Sequence[str] | None:
        return self.table.names and self.table.names[self.has_row_names :]

    @property
    def is_cross_table(self) -> bool:
        """Whether accounts name both rows and columns, though one may have only a row or column."""
        across = set(self.column_names or ())
        down = set(cells_of(self.table.sample, 0)) if self.has_row_names else set()
        # Numbers prove nothing: pandas calls the first rows and columns of any table 0 and 1.
        shared = [name for name in across & down if not name.isdigit()]
        return len(shared) > 1 and 2 * len(shared) >= min(len(across), len(down))


def read_sparse(matrix: Any, context: Context) -> Iterator[RowBatch]:
    """A SciPy matrix. Accounts count from 0."""
    context.refuse_options("target", "delimiter", "header", "split")
    if matrix.ndim != 2:
        raise FormatError("An adjacency matrix has two dimensions.")
    height, width = matrix.shape
    if height != width:
        context.require_one_id_space(f"the matrix has {height:,} rows and {width:,} columns")
    entries = matrix.tocoo()
    context.rows.estimated_rows = entries.nnz
    kept = np.flatnonzero(entries.data)
    cells = {"first": pl.Series(entries.row[kept]), "second": pl.Series(entries.col[kept])}
    if entries.dtype.kind in "fiu":
        cells |= matrix_values(pl.Series(entries.data[kept].astype(np.float64)), context)
    yield from _in_batches(cells, context)
    # A file could declare any size; a matrix in memory has the size that its owner meant.
    yield from declare_numbered(0, height, height if context.rows.format == "scipy" else len(kept))


def read_graph_table(table: Table, context: Context) -> Iterator[RowBatch]:
    """Any table of a graph: a matrix, or rows of arcs."""
    grid = find_grid(table, context)
    return read_grid(grid, context) if grid else read_arcs(table, context)


def find_grid(table: Table, context: Context) -> Grid | None:
    """The table as a matrix, if it is square or a cross table and holds only numbers."""
    options, rows = context.options, table.sample
    if options.source or options.target or options.format == "edgelist" or context.in_parts:
        return None
    for grid in (Grid(table, False), Grid(table, True)):
        is_square = len(rows) == grid.size or _SHORTEST_SAMPLE < len(rows) < grid.size
        if not (is_square or grid.is_cross_table) or grid.size < 2:
            continue
        entries = [row[grid.has_row_names :] for row in rows[: 2 * _SHORTEST_SAMPLE]]
        values = [cell for row in entries for cell in row]
        if kind_of(values) not in (Kind.INTEGER, Kind.FRACTION):
            continue
        if options.format == "matrix" or _names_agree(grid) or grid.is_cross_table:
            return grid
        if named_pairs(table.names or ()):
            continue
        zeros = {
            cell
            for cell in set(values)
            if not filled([cell]) or re.fullmatch(r"[-+]?0*[.,]?0*([eE].*)?", cell)
        }
        has_no_loops = all(row[i] in zeros for i, row in enumerate(entries) if i < len(row))
        is_sparse = 2 * sum(cell in zeros for cell in values) >= len(values)
        is_binary = len(set(values) - zeros) == 1
        if (grid.size > 2 and has_no_loops) or (grid.size > 3 and (is_sparse or is_binary)):
            context.warn(
                "matrix",
                f"The table was read as an adjacency matrix of {grid.size:,} accounts. If each "
                "line is one arc, set `format` to edgelist.",
            )
            return grid
    if options.format == "matrix":
        raise FormatError(
            "The table is no adjacency matrix, which has a number in each cell and as many rows "
            "as columns. Leave `format` out.",
            "format",
        )
    return None


def read_grid(grid: Grid, context: Context) -> Iterator[RowBatch]:
    context.rows.format = context.rows.detected["format"] = "matrix"
    row_names, entries, height = [], [], 0
    for rows in grid.table.read({str(column): column for column in range(grid.table.width)}):
        columns = list(rows.cells.values())
        if grid.has_row_names:
            row_names.append(to_labels(columns.pop(0), context, rows.where).cast(pl.String))
        for number, cells in enumerate(columns):
            values = _entries(cells, rows)
            kept = np.flatnonzero(values)
            entries.append((kept + height, np.full(len(kept), number), values[kept]))
        height += len(rows.numbers)
    if height != grid.size and not grid.is_cross_table:
        raise FormatError(
            f"The adjacency matrix has {height:,} rows and {grid.size:,} columns. Make it square, "
            "or set `source` and `target` if the table is no matrix."
        )
    across = pl.Series(grid.column_names or list(map(str, range(height))), dtype=pl.String)
    down = pl.concat(row_names) if row_names else across
    are_foreign = set(down) != set(across) and not grid.is_cross_table  # as R's V1, V2, …
    if are_foreign or _are_respelled(across, down):
        across = down
    for name in down.filter(down.is_duplicated()).head(1):
        raise FormatError(f"Two rows of the adjacency matrix are called {shown(name)}. Rename one.")
    firsts, seconds, values = map(np.concatenate, zip(*entries, strict=True))
    ends = {"first": down.gather(firsts), "second": across.gather(seconds)}
    yield from _in_batches(ends | matrix_values(pl.Series(values), context), context)
    yield declare(to_labels(down, context, lambda row: f"row {row + 1:,}"))
    if grid.is_cross_table:
        yield declare(to_labels(across, context, lambda column: f"column {column + 2:,}"))


def _are_respelled(across: pl.Series, down: pl.Series) -> bool:
    """Whether the columns have the rows' names in order, as R writes `a-b` and `7up`: a.b, X7up."""
    if len(across) != len(down) or set(across) == set(down):
        return False
    return all(
        squashed(column) in (squashed(row), "x" + squashed(row))
        for column, row in zip(across, down, strict=True)
    )


def _names_agree(grid: Grid) -> bool:
    names = grid.column_names
    return (
        grid.has_row_names and bool(names) and {*cells_of(grid.table.sample, 0)} <= {*(names or ())}
    )


def _entries(cells: pl.Series, rows: Slice) -> Any:
    numbers = to_numbers(cells).fill_nan(None)
    for row in numbers.is_null().arg_true():
        if cells[row] is not None and filled([str(cells[row])]):
            raise FormatError(
                f"The adjacency matrix holds {shown(cells[row])} on {rows.where(row)}, which is no "
                "number. Correct it."
            )
    return numbers.fill_null(0).to_numpy()


def _in_batches(cells: dict[str, pl.Series], context: Context) -> Iterator[RowBatch]:
    total = len(cells["first"])
    for start in range(0, total, BATCH_ROWS):
        part = {role: column.slice(start, BATCH_ROWS) for role, column in cells.items()}
        numbers = range(start + 1, start + 1 + len(part["first"]))
        context.rows.fraction_read = numbers[-1] / total
        yield from to_batches(Slice(part, numbers, "entry"), context)
