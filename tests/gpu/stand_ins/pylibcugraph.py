"""A stand-in for pylibcugraph: rows come shuffled, labels are arbitrary, lone vertices vanish."""

import numpy as np
import simulated_gpus
from cupy._array import host, result
from scipy.sparse import csgraph, csr_array


class ResourceHandle:
    def __init__(self):
        self._gpu = simulated_gpus.current()


class GraphProperties:
    def __init__(self, is_symmetric=False, is_multigraph=False):
        self._symmetric, self._multigraph = is_symmetric, is_multigraph


class SGGraph:
    def __init__(
        self,
        resource_handle,
        graph_properties,
        src_or_offset_array,
        dst_or_index_array,
        *,
        renumber=False,
    ):
        sources, targets = _vertices(src_or_offset_array), _vertices(dst_or_index_array)
        assert renumber, "only the renumbering form is simulated"
        assert len(sources) == len(targets) > 0, "a graph needs arcs"
        self._gpu, self._symmetric = resource_handle._gpu, graph_properties._symmetric
        self._block = _workspace(self._gpu, 24 * len(sources), "cugraph_graph_create_sg")
        present, ends = np.unique(np.stack([sources, targets]), return_inverse=True)
        inner = self._gpu.random.permutation(len(present))
        self._outer = np.empty_like(present)
        self._outer[inner] = present
        arcs = np.ones(len(sources)), tuple(inner[ends.reshape(2, -1)])
        self._matrix = csr_array(arcs, shape=(len(present), len(present)))
        assert graph_properties._multigraph or self._matrix.nnz == len(sources), "repeated arcs"


def strongly_connected_components(
    resource_handle, graph, offsets, indices, weights, labels, do_expensive_check
):
    assert offsets is indices is weights is labels is None
    if graph._symmetric:
        raise RuntimeError("call weakly_connected_components for a symmetric graph")
    gpu = _enter(resource_handle, graph, "strongly_connected_components")
    count, components = csgraph.connected_components(graph._matrix, connection="strong")
    names = gpu.random.choice(2**31 - 1, count, replace=False).astype(np.int32)
    return result(graph._outer.copy()), result(names[components])


def bfs(
    handle,
    graph,
    sources,
    direction_optimizing,
    depth_limit,
    compute_predecessors,
    do_expensive_check,
):
    sources = _vertices(sources)
    assert len(sources) and (np.diff(sources) > 0).all(), "sources must be sorted and unique"
    assert graph._symmetric or not direction_optimizing
    assert not compute_predecessors
    if not np.isin(sources, graph._outer).all():
        raise ValueError("one or more vertices are invalid")
    gpu = _enter(handle, graph, "bfs")
    gpu.calls["sources checked in Python"] += len(sources)
    inner = np.flatnonzero(np.isin(graph._outer, sources))
    depths = csgraph.dijkstra(
        graph._matrix, indices=inner, unweighted=True, min_only=True, limit=depth_limit or np.inf
    )
    distances = np.minimum(depths, 2**31 - 1).astype(np.int32)
    return result(distances), result(np.empty(0, np.int32)), result(graph._outer.copy())


def _vertices(array):
    values = host(array)
    assert values.dtype == np.int32, "other dtypes silently make a 64-bit graph"
    assert values.flags.c_contiguous, "strides are ignored"
    assert ((values >= 0) & (values < 2**31 - 1)).all()
    return values


def _enter(handle, graph, name):
    gpu = simulated_gpus.current()
    assert handle._gpu is graph._gpu is gpu, "mixed devices"
    gpu.calls[name] += 1
    _workspace(gpu, 32 * len(graph._outer), f"cugraph_{name}")
    return gpu


def _workspace(gpu, size, name):
    try:
        return gpu.allocate(size)
    except MemoryError as error:
        message = f"non-success value returned from {name}: CUGRAPH_UNKNOWN_ERROR {error}"
        raise RuntimeError(message) from None
