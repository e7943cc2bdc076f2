"""What Dask runs on a worker: an ordinary single-machine sampler, on a share of the samples.

A task may land on a worker that has nothing yet, so none relies on what ran before it. A question
names all the steps that made its share, and a worker remembers their outcome only to save time.
"""

import threading
import weakref
from collections.abc import Callable
from contextlib import ExitStack, closing, nullcontext
from time import monotonic
from types import SimpleNamespace as Share
from typing import Any

from distributed import get_client, get_worker

from reachcurve.runtime.allocator import trimming
from reachcurve.runtime.progress import Progress
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.transfer import compacted, read_only

# A step or a question: a function, and its arguments after the share. A share has a `sampler`,
# what is `common` to all shares, the `samples` that its steps have made, and `progress`.
Call = list[Any]

PROGRESS_TOPIC, _REPORT_SECONDS = "reachcurve-progress", 1


class Cache:
    """A value, and what one worker has built from it. A copy that Dask makes has only the value."""

    def __init__(self, value: Any) -> None:
        self.value, self.lock = read_only(value), threading.RLock()
        self.built: dict[Any, Any] = {}

    def __reduce__(self) -> tuple[type, tuple[Any]]:
        return Cache, (compacted(self.value),)

    def entered(self, opening: Callable[[], Any], owner: "Cache | None" = None) -> Any:
        """What `opening` gives, until Dask frees this copy. It is closed before its `owner`."""

        def close() -> None:  # on a thread, since Dask's event loop must not wait for a task
            with owner.lock if owner else nullcontext():
                stack.close()

        if "entered" not in self.built:
            stack = ExitStack()
            self.built["entered"] = stack.enter_context(opening())
            weakref.finalize(self, threading.Thread(target=close).start).atexit = False
        return self.built["entered"]


def ask(resources: Resources, site: list[Any], at: int, steps: list[Call], question: Call) -> Any:
    """Share `at`'s answer, or its last step's outcome; and the notes of the worker's backend."""
    local, graph, panel, shares = site
    (opening, *description), progress = panel.value, trimming(_reporter(), resources.memory_limit)
    with local.lock:  # one task at a time, on all threads
        backend = local.entered(lambda: closing(local.value(resources)))
        sampler = panel.entered(lambda: opening(backend, graph, resources, *description), local)
        # It is put back only if no step fails half way.
        done, samples, outcome = shares.built.pop(at, (0, None, None))
        share = Share(sampler=sampler, common=shares.value, samples=samples, progress=progress)
        for step, *arguments in steps[done:]:
            outcome = step(share, *read_only(arguments))
        shares.built[at] = max(done, len(steps)), share.samples, outcome
        if question:
            outcome = question[0](share, *read_only(question[1:]))
        return outcome, backend.notes()


def _reporter() -> Progress:
    """It passes a task's progress on now and then, and stops the task once nobody waits for it."""
    worker, reported = get_worker(), monotonic()

    def report(phase: str, fraction: float) -> None:
        nonlocal reported
        if monotonic() - reported > _REPORT_SECONDS:
            key, reported = worker.get_current_task(), monotonic()
            if key not in get_client().processing(worker.address)[worker.address]:  # type: ignore[no-untyped-call]
                raise InterruptedError("The study was cancelled.")
            worker.log_event(PROGRESS_TOPIC, (key, float(fraction)))

    return report
