"""The steps of an import that a GPU can take over. Guesses, checks and errors stay on the CPU."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from reachcurve.runtime.errors import BackendError
from reachcurve.runtime.plugins import BackendName, check_backend_name, gpu_plugin

if TYPE_CHECKING:
    import polars as pl

    from reachcurve.runtime.arrays import Int32s

log = logging.getLogger(__name__)


class TableEngine(Protocol):
    """Each step may answer None, and the CPU then does it. Any thread may call."""

    def split(
        self, block: bytes, delimiter: str, as_numbers: bool = False
    ) -> "list[pl.Series] | None":
        """A column for each cell of these UTF-8 lines, as `line.split(delimiter)` gives.

        None unless all lines have equally many cells, none of them empty or quoted. Columns are
        String or, `as_numbers`, UInt64; each cell must then be the plain spelling of its number.
        """

    def row_group(self, path: Path, index: int, columns: Sequence[str]) -> "list[pl.Series] | None":
        """These columns of one row group of a Parquet file, nulls included."""

    def renumber(self, ids: "pl.Series") -> "tuple[pl.Series, Int32s] | None":
        """The distinct ids, in any order, and the position of each of `ids` among them."""

    def close(self) -> None: ...


@contextmanager
def import_tables(backend: BackendName) -> Iterator[TableEngine | None]:
    """The GPU's engine, or None where the import is to run on the CPU."""
    if (engine := _engine(backend)) is None:
        yield None
    else:
        with closing(engine):
            yield engine


def _engine(backend: str) -> TableEngine | None:
    check_backend_name(backend)
    if backend == "cpu":
        return None
    try:
        engine: TableEngine = gpu_plugin().start_tables()
        log.info("Importing with cuDF")
        return engine
    except BackendError as error:
        if backend == "gpu":
            raise
        log.debug("Importing on the CPU. %s", error)
        return None
