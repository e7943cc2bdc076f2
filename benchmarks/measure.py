"""Time a step in a process of its own, and find its peak memory apart from the page cache.

    step = measure(function, *arguments)    # step.value, step.seconds, step.peak_memory

The usual peak, `ru_maxrss`, counts the pages of a memory-mapped graph, which the system takes
back whenever it needs them. So the anonymous memory is sampled from outside instead.
"""

import multiprocessing
import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import psutil

from reachcurve.runtime.resources import format_size, usable_cores

Value = TypeVar("Value")
_SAMPLE_EVERY = 0.01


@dataclass(frozen=True)
class Measured(Generic[Value]):
    value: Value
    seconds: float  # of the call, without the interpreter's start
    cpu_seconds: float
    peak_memory: int  # bytes


def measure(function: Callable[..., Value], *arguments: Any) -> Measured[Value]:
    """`function` must be defined at the top of a module. Its errors are raised here."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pid = pool.submit(os.getpid).result()
        call = pool.submit(_timed, function, *arguments)
        peak = 0
        while True:
            peak = max(peak, anonymous_memory(pid))
            if wait([call], _SAMPLE_EVERY).done:
                return Measured(*call.result(), peak)


def anonymous_memory(pid: int) -> int:
    """Linux's RssAnon. Elsewhere all resident memory, mapped files included. 0 once it ended."""
    try:
        if platform.system() != "Linux":
            return int(psutil.Process(pid).memory_info().rss)
    except psutil.Error:
        return 0
    return _from_status(pid, "RssAnon:")


def peak_resident_memory(pid: int) -> int:
    """So far, mapped files included. Unlike `ru_maxrss`, it is not inherited. Linux only."""
    return _from_status(pid, "VmHWM:")


def _from_status(pid: int, label: str) -> int:
    try:
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    except OSError:
        return 0
    return sum(int(line.split()[1]) * 1024 for line in lines if line.startswith(label))


def disk_size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        names = [line for line in cpuinfo.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    memory = format_size(psutil.virtual_memory().total)
    return f"{processor}, {usable_cores()} cores, {memory}, Python {platform.python_version()}"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def reference_graph(name: str) -> Path:
    default = Path(__file__).parents[2] / "shared" / "data"
    path = Path(os.environ.get("REACHCURVE_TEST_DATA", default)) / "graphs" / name
    if not path.is_file():
        raise SystemExit(f"{path} not found: set REACHCURVE_TEST_DATA to the reference data.")
    return path


def _timed(function: Callable[..., Value], *arguments: Any) -> tuple[Value, float, float]:
    start, cpu_start = time.perf_counter(), time.process_time()
    value = function(*arguments)
    return value, time.perf_counter() - start, time.process_time() - cpu_start
