"""Runs a peer's program, and measures it from outside."""

import shutil
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from benchmarks.measure import peak_resident_memory

_SOONEST, _RESOLUTION = 0.002, 0.005  # looks grow rarer as a run goes on, so they cost it little


class Run(NamedTuple):
    output: str
    seconds: float  # from its start, or the end of its input, to its first output
    memory: int
    finished: bool


def run_program(command: Sequence[object], limit: float, given: Path | None = None) -> Run:
    """It is ended `limit` seconds after it has read what it is `given` on standard input."""
    with (
        TemporaryFile() as output,
        subprocess.Popen([*map(str, command)], stdin=subprocess.PIPE, stdout=output) as process,
    ):
        assert process.stdin
        if given:
            with given.open("rb") as file:
                shutil.copyfileobj(file, process.stdin)
        process.stdin.close()
        start, seconds, memory = time.perf_counter(), 0.0, 0
        while process.poll() is None and time.perf_counter() < start + limit:
            memory = max(memory, peak_resident_memory(process.pid))
            if not output.tell():
                seconds = time.perf_counter() - start
            time.sleep(max(_SOONEST, _RESOLUTION * (time.perf_counter() - start)))
        finished = process.poll() is not None
        if finished and process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        process.kill()
        output.seek(0)
        return Run(output.read().decode(), seconds, memory, finished)
