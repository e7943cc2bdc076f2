"""Tables of account and number: follow-back rates and audience weights."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from reachcurve.arrays import Floats
from reachcurve.errors import InputError
from reachcurve.graph.graph import Graph


def read_attribute(source: Any, graph: Graph, *, filename: str | None = None) -> Floats:
    """One number for each account of the graph; NaN where the table gives none."""
    if isinstance(source, str | Path):
        pairs = list(csv.reader(Path(source).read_text().splitlines()))
        if pairs and pairs[0][1][:1].isalpha():
            del pairs[0]
    else:
        pairs = list(source.items())
    labels = [str(label) for label, _ in pairs]
    accounts = graph.ids.find(labels)
    if (accounts < 0).any():
        raise InputError(f"The account {labels[int(accounts.argmin())]!r} is not in the graph.")
    values = np.full(graph.accounts, np.nan)
    values[accounts] = [float(value) for _, value in pairs]
    return values
