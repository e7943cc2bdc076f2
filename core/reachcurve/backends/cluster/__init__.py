"""The Dask backend: shards stay on workers, and only live arcs and gains travel.

Dask is imported on first use, so that a device can be written and run without it.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from reachcurve.backends.cluster.backend import ClusterBackend

__all__ = ["ClusterBackend"]


def __getattr__(name: str) -> Any:
    if name != "ClusterBackend":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from reachcurve.backends.cluster.backend import ClusterBackend

    return ClusterBackend
