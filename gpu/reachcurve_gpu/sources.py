"""The kernels' CUDA source and the parameters that each takes. Needs no GPU."""

import re
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from reachcurve.diffusion import live_arc_model as arc_model
from reachcurve.diffusion import reach_sums, reverse_arc_model, streams
from reachcurve.diffusion.live_arcs import RUN
from reachcurve.diffusion.reverse_search import BY_FOLLOWERS
from reachcurve.diffusion.trace import NOBODY

NEVER = 2**31 - 1  # the earliest step of a cell that no step reaches
ALREADY, WITH_HUB = 0, 1  # the two steps that bounds on readers tell apart
PIECE = 32  # arcs of the DAG that one thread takes at a time
EMPTY = 2**63 - 1  # a slot of the frontier's table
# The places in the frontier's `counts`. All threads read the first and add to the others, so those
# are on another cache line.
IS_FULL, ENTRIES, LONGEST_QUEUE, QUEUED = 0, 16, 17, 18

_FILES = (
    "common.cu",
    "live_arcs.cu",
    "components.cu",
    "bounds.cu",
    "readers.cu",
    "frontier.cu",
    "cascades.cu",
    "seed_lists.cu",
    "rr_sets.cu",
    "coverage.cu",
)
_CONSTANTS = {
    "EMPTY": f"{EMPTY}ll",
    "IS_FULL": IS_FULL,
    "ENTRIES": ENTRIES,
    "LONGEST_QUEUE": LONGEST_QUEUE,
    "QUEUED": QUEUED,
    "RUN": RUN,
    "NOBODY": f"({NOBODY})",
    "BY_FOLLOWERS": BY_FOLLOWERS,
    "NO_HIT": reverse_arc_model.NO_HIT,
    "TAIL": reverse_arc_model.TAIL,
    "CHANCE": reverse_arc_model.CHANCE,
    "NEVER": NEVER,
    "ALREADY": ALREADY,
    "WITH_HUB": WITH_HUB,
    "PIECE": PIECE,
    "GAPS": streams.GAPS,
    "ARC_COINS": streams.ARC_COINS,
    "ACCOUNT_COINS": streams.ACCOUNT_COINS,
    "DIGITS": reach_sums.DIGITS,
    "DIGIT_BITS": reach_sums.DIGIT_BITS,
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
    source = cuda_source().replace("\\\n", "")
    # From last to first, since a macro may use an earlier one.
    for name, text in reversed(re.findall(r"^#define (\w+_PARAMETERS) (.*)", source, re.M)):
        source = re.sub(rf"\b{name}\b", text, source)
    return {
        kernel: [
            Parameter(name, np.dtype(_DTYPES[kind]), bool(pointer))
            for kind, pointer, name in re.findall(r"(\w+)(\*?) (\w+)[,)]", parameters)
        ]
        for kernel, parameters in re.findall(r"^KERNEL (\w+)\(([^)]*\))", source, re.M)
    }
