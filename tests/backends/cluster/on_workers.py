"""What the tests run on workers: backends that misbehave, and looks at what a worker holds."""

import time
from pathlib import Path

from reachcurve.backends.cpu.backend import CpuBackend


class FaultyBackend(CpuBackend):
    """It adds a line to the file `tally` for each attempt."""

    def __init__(self, resources, error, tally):
        super().__init__(resources)
        self._error, self._tally = error, tally

    def open(self, instance):
        with Path(self._tally).open("a") as file:
            file.write("attempt\n")
        raise self._error


class EndlessBackend(CpuBackend):
    """Its scoring only reports progress, until that stops it."""

    def open(self, instance):
        def score(lists, realizations, progress):
            while True:
                progress("", 0.5)
                time.sleep(0.02)

        opened = super().open(instance)
        opened.thing.score = score
        return opened


class NotingBackend(CpuBackend):
    """It has a note for each instance that it opens."""

    noted = ()

    def open(self, instance):
        self.noted += (f"A worker opened p = {instance.diffusion.p}.",)
        return super().open(instance)

    def notes(self):
        notes, self.noted = list(self.noted), ()
        return notes


def allowances(dask_worker):
    """The bytes that each open panel may hold of its samples, apart from any that it does."""
    opened = [getattr(value, "built", {}).get("entered") for value in dask_worker.data.values()]
    return [each[1].allowance for each in opened if isinstance(each, tuple)]


def arcs_held(dask_worker):
    values = [dask_worker.data[key] for key in list(dask_worker.data) if key.startswith("Shard")]
    return sum(len(shard.followers) for shard in values)


def spill_everything(dask_worker):
    """Dask pickles it to disk. Returns the names of the types that went."""
    kinds = {type(value).__name__ for value in dask_worker.data.fast.values()}
    while dask_worker.data.fast:
        assert dask_worker.data.evict() >= 0
    return kinds
