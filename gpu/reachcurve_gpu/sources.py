"""The kernels' CUDA source and the parameters that each takes. Needs no GPU."""

import re
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from reachcurve.diffusion import live_arc_model as arc_model
from reachcurve.diffusion import streams

NEVER = 2**31 - 1  # the earliest step of a cell that no step reaches
ALREADY, WITH_HUB = 0, 1  # the two steps that bounds on readers tell apart
PIECE = 32  # arcs of the DAG that one thread takes at a time

_FILES = ("common.cu", "live_arcs.cu", "bounds.cu", "cascades.cu", "readers.cu")
_CONSTANTS = {
    "NEVER": NEVER,
    "ALREADY": ALREADY,
    "WITH_HUB": WITH_HUB,
    "PIECE": PIECE,
    "GAPS": streams.GAPS,
    "ARC_COINS": streams.ARC_COINS,
    "ACCOUNT_COINS": streams.ACCOUNT_COINS,
    "GAP_BITS": arc_model.GAP_BITS,
    "LONG_GAP": arc_model.LONG_GAP,
    "KEEP_ALL": arc_model.KEEP_ALL,
    "BY_ARC": arc_model.BY_ARC,
    "BY_THRESHOLD": arc_model.BY_THRESHOLD,
}
_DTYPES = {
    "u8": "uint8",
    "i32": "int32",
    "u32": "uint32",
    "i64": "int64",
    "u64": "uint64",
    "double": "float64",
}


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    is_array: bool


@cache
def cuda_source() -> str:
    folder = files("reachcurve_gpu") / "kernels"
    defines = [f"#define {name} {value}" for name, value in _CONSTANTS.items()]
    texts = [f'#line 1 "{name}"\n{(folder / name).read_text("utf-8")}' for name in _FILES]
    return "\n".join(defines + texts)


@cache
def kernel_parameters() -> dict[str, list[Parameter]]:
    """Read from the source, so that a launch is checked against what was compiled."""
    return {
        kernel: [
            Parameter(name, np.dtype(_DTYPES[kind]), bool(pointer))
            for kind, pointer, name in re.findall(r"(\w+)(\*?) (\w+)[,)]", parameters)
        ]
        for kernel, parameters in re.findall(r"^KERNEL (\w+)\(([^)]*\))", cuda_source(), re.M)
    }
