"""Write the account table's arrays."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from reachcurve.io.build.interning import text_arrays
from reachcurve.io.build.writing import ArrayFile
from reachcurve.io.formats.rows import AccountRows
from reachcurve.schema.graphs import AccountColumn


def write_account_table(rows: AccountRows, files: Mapping[str, ArrayFile]) -> list[AccountColumn]:
    files["table.accounts"].append(rows.accounts)
    files["table.offsets"].append(np.zeros(1, np.int64))
    columns, written = [], 0
    for column in rows.cells:
        is_text = column.dtype == pl.String
        columns.append(AccountColumn(name=column.name, kind="text" if is_text else "number"))
        if is_text:
            offsets, text = text_arrays(column.fill_null(""))
            files["table.offsets"].append(offsets[1:] + written)
            files["table.text"].append(text)
            written += len(text)
        else:
            files["table.numbers"].append(column.to_numpy())
    return columns
