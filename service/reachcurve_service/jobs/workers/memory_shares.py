"""The parts of the memory limit that the workers of studies and of explanations may use."""

from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TYPE_CHECKING

from reachcurve.diffusion.audience import Attributes
from reachcurve.diffusion.footprint import BATCH_BYTES
from reachcurve.graph.graph import Graph
from reachcurve.runtime.errors import CapacityError
from reachcurve.runtime.resources import Resources
from reachcurve.schema.requests import Study
from reachcurve.study.admission import admit

if TYPE_CHECKING:
    from reachcurve.backends.protocol import Backend, Sampler
    from reachcurve.diffusion.instance import Instance

# A study plans for nine tenths of its limit. So even beside one that needs the whole limit to be
# admitted, and is given it, a short study's plan fits.
_SHORT_SHARE = 0.1
_EXPLANATIONS_SHARE = 0.5  # a study may be running too
_REMEMBERED_SHARE = 0.2  # of that, for finished explanations


def for_explanations(whole: Resources) -> Resources:
    return _share(whole, _EXPLANATIONS_SHARE)


def beside_remembered(worker: Resources) -> Resources:
    """What one explanation or ranking may use of its worker's share."""
    return _share(worker, 1 - _REMEMBERED_SHARE)


def for_short_study(whole: Resources) -> Resources:
    """Each thread builds a batch of samples, so there are only as many as fit in half the share."""
    share = _share(whole, _SHORT_SHARE)
    return replace(
        share, threads=max(min(share.memory_limit // (2 * BATCH_BYTES), share.threads), 1)
    )


def leaving_room(
    backend: "Backend", graph: Graph, study: Study, attributes: Attributes
) -> "Backend":
    """The backend without a short study's share, unless this study cannot run without it."""
    from reachcurve.study.regime import with_p  # loads Numba

    rest = _share(backend.resources, 1 - _SHORT_SHARE)
    try:
        admit(graph, with_p(graph, study)[0], resources=rest, attributes=attributes)
    except CapacityError:
        return backend
    return _LimitedBackend(backend, rest)


def _share(whole: Resources, share: float) -> Resources:
    return replace(whole, memory_limit=max(int(whole.memory_limit * share), 1))


class _LimitedBackend:
    """A backend, with other resources for one study."""

    def __init__(self, backend: "Backend", resources: Resources) -> None:
        self._backend = backend
        self.name, self.reason, self.resources = backend.name, backend.reason, resources

    def open(self, instance: "Instance") -> AbstractContextManager["Sampler"]:
        return self._backend.open(instance)

    def overlaps(self, instance: "Instance") -> bool:
        return self._backend.overlaps(instance)

    def notes(self) -> list[str]:
        return self._backend.notes()

    def close(self) -> None:
        self._backend.close()
