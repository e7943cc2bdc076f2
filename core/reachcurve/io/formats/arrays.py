"""NumPy's and SciPy's `.npy` and `.npz`, and MATLAB's `.mat`. Nothing is ever unpickled."""

import zipfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import polars as pl
from scipy import io, sparse

from reachcurve.io.formats import frames
from reachcurve.io.formats.arcs import read_arcs
from reachcurve.io.formats.content import DAMAGE, Content, damaged, require_modest_expansion
from reachcurve.io.formats.context import Context, shown
from reachcurve.io.formats.matrices import read_sparse
from reachcurve.io.formats.rows import RowBatch
from reachcurve.runtime.errors import FormatError

_FAULTS = (
    *DAMAGE,
    ValueError,
    TypeError,
    KeyError,
    IndexError,
    MemoryError,
    io.matlab.MatReadError,
)


def read(content: Content, context: Context) -> Iterator[RowBatch]:
    context.refuse_options("encoding")
    with content.seekable(context.scratch) as file:
        try:
            found = _matlab(file) if context.rows.format == "mat" else _numpy(file)
            array = _choose(found, context)
            if hasattr(array, "check_format"):  # SciPy's own routines trust the indices
                array.check_format(full_check=True)
        except FormatError:
            raise
        except _FAULTS as error:
            if "allow_pickle" in str(error):
                raise FormatError(
                    "The file holds pickled Python objects, which are never loaded. Save the "
                    "matrix with `scipy.sparse.save_npz`."
                ) from None
            raise damaged(context.rows.format, error) from None
    if sparse.issparse(array) or _is_square(array):
        return read_sparse(sparse.coo_array(array), context)
    pairs = array.T if len(array) == 2 else array  # PyTorch Geometric's edge_index lies flat
    columns = {str(number): np.ascontiguousarray(column) for number, column in enumerate(pairs.T)}
    table = frames.open_table(pl.DataFrame(columns), context)
    context.options = context.options.model_copy(update={"source": None})
    return read_arcs(table._replace(names=None), context)


def _numpy(file: IO[bytes]) -> dict[str, Any]:
    if file.read(2) != b"PK":
        file.seek(0)
        return {"array": np.load(file, allow_pickle=False)}
    members = zipfile.ZipFile(file).infolist()
    unpacked = sum(member.file_size for member in members)
    require_modest_expansion(unpacked, sum(member.compress_size for member in members))
    file.seek(0)
    if any(member.filename == "format.npy" for member in members):
        return {"matrix": sparse.load_npz(file)}  # which passes allow_pickle=False
    return dict(np.load(file, allow_pickle=False))


def _matlab(file: IO[bytes]) -> dict[str, Any]:
    if io.matlab.matfile_version(file)[0] > 1:
        raise FormatError("This is a MATLAB 7.3 file. Save it again with `save(…, '-v7')`.")
    found: dict[str, Any] = io.loadmat(file, simplify_cells=True)
    for name, value in list(found.items()):
        if isinstance(value, dict):  # as the SuiteSparse collection's Problem.A
            found |= {f"{name}.{field}": inner for field, inner in value.items()}
    return found


def _is_square(array: Any) -> bool:
    return bool(array.shape[0] == array.shape[1])


def _choose(found: dict[str, Any], context: Context) -> Any:
    arrays = {
        name: array
        for name, array in found.items()
        if getattr(array, "ndim", 0) == 2 and array.dtype.kind in "biuf"
    }
    if (wanted := context.options.source) is not None:
        likely = [name for name in arrays if name == wanted]
    else:
        likely = [name for name, array in arrays.items() if _is_square(array)] or [
            name
            for name, array in arrays.items()
            if sparse.issparse(array) or array.shape[1] in (2, 3) or array.shape[0] == 2
        ]
    if len(likely) != 1:
        raise FormatError(
            "It is not clear which array is the adjacency matrix or the list of arcs. Set `source` "
            f"to one of {', '.join(map(shown, list(arrays)[:20]))}."
            if arrays
            else "The file holds no matrix of numbers.",
            "source",
        )
    context.detect("array", likely[0])
    return arrays[likely[0]]
