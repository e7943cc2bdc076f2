"""The memory that a study needs, from the sizes of the kernels' arrays. Needs no Numba."""

from reachcurve.graph.graph import Graph
from reachcurve.runtime.resources import Resources
from reachcurve.runtime.spill import HELD_SHARE

_SHARED_PER_ACCOUNT = 100  # weights, chances, greedy's heap, bounds and their temporaries
_PEAK_PER_ACCOUNT = 250  # the same, with the copies that greedy makes where there is room
_THREAD_PER_ACCOUNT = 24  # renumbering, totals and a batch's index
_THREAD_PER_LIVE_ARC = 13
_THREAD_PER_NODE = 56  # Tarjan's stacks and the condensed output
# On a worker that holds only shards:
_WORKER_PER_ACCOUNT = 57  # the audience, renumbering, a batch's index, and bounds
_WORKER_PER_LIVE_ARC = 37  # pruned for others, received, joined, and condensed
_WORKING_SHARE = 0.9  # of the memory limit; the rest is a margin for these estimates
_BATCH_ARCS = 1 << 21
_BATCH_SAMPLES = 1 << 14  # a batch counts its samples in 16 bits
_BATCH_MEMBERS = 1 << 22  # of RR sets
_BYTES_PER_MEMBER = 50  # while its batch is generated and indexed
BATCH_BYTES = 30_000_000  # a batch of many small samples, while it is built


def samples_per_batch(accounts: int, live_arcs: float) -> int:
    """Enough to outweigh a batch's index over all accounts, and few enough to stay small."""
    return int(min(max(max(_BATCH_ARCS, accounts / 2) / (live_arcs + 1), 1), _BATCH_SAMPLES))


def batch_members(graph: Graph, resources: Resources) -> int:
    """Of RR sets. The batches under way get a third of the limit, if their index allows."""
    fitting = resources.memory_limit // (3 * resources.threads * _BYTES_PER_MEMBER)
    return max(min(_BATCH_MEMBERS, fitting), graph.accounts)


def touched_accounts(accounts: int, live_arcs: float) -> float:
    """About how many accounts one sample stores."""
    return accounts * 2 * live_arcs / (accounts + 2 * live_arcs)


def shared_bytes(graph: Graph, panels: int = 1) -> int:
    """For the `panels` that are held at once, as in a robust study."""
    return _SHARED_PER_ACCOUNT * graph.accounts * panels


def thread_bytes(graph: Graph, live_arcs: float) -> int:
    """What one thread needs to condense the smallest batch, a single sample."""
    nodes = touched_accounts(graph.accounts, live_arcs)
    return int(
        _THREAD_PER_ACCOUNT * graph.accounts
        + _THREAD_PER_LIVE_ARC * live_arcs
        + _THREAD_PER_NODE * nodes
    )


def least_limit(graph: Graph, live_arcs: float, panels: int = 1) -> int:
    """The smallest memory limit under which a study runs, on one thread, spilling its samples."""
    return (
        int((shared_bytes(graph, panels) + thread_bytes(graph, live_arcs)) / (1 - HELD_SHARE)) + 1
    )


def threads_that_fit(graph: Graph, live_arcs: float, resources: Resources, panels: int = 1) -> int:
    """Threads come before held samples, which can spill."""
    return _fitting(thread_bytes(graph, live_arcs), graph, resources, panels)


def rr_threads_that_fit(graph: Graph, resources: Resources, panels: int = 1) -> int:
    """One giant RR set can hold every account, and so a batch is never smaller than that."""
    return _fitting(_BYTES_PER_MEMBER * graph.accounts, graph, resources, panels)


def _fitting(bytes_each: int, graph: Graph, resources: Resources, panels: int) -> int:
    room = resources.memory_limit * _WORKING_SHARE - shared_bytes(graph, panels)
    return int(min(max(room // bytes_each, 1), resources.threads))


def held_bytes(graph: Graph, live_arcs: float, resources: Resources, panels: int = 1) -> int:
    """What is left for each panel's samples, where these many are held at once."""
    working = threads_that_fit(graph, live_arcs, resources) * thread_bytes(graph, live_arcs)
    working = max(working, resources.threads * _BYTES_PER_MEMBER * batch_members(graph, resources))
    left = resources.memory_limit * _WORKING_SHARE - working
    left -= _PEAK_PER_ACCOUNT * graph.accounts + shared_bytes(graph, panels - 1)
    return int(max(min(left, resources.memory_limit * HELD_SHARE), 0) / panels)


def shard_room(accounts: int, live_arcs: float, memory_limit: int) -> tuple[float, int]:
    """The bytes that a cluster's worker has for shards, and the samples in one of its batches."""
    nodes = touched_accounts(accounts, live_arcs)
    sample = _WORKER_PER_LIVE_ARC * live_arcs + _THREAD_PER_NODE * nodes
    room = memory_limit * (1 - HELD_SHARE) - _WORKER_PER_ACCOUNT * accounts
    samples = int(max(min(samples_per_batch(accounts, live_arcs), room / 4 / (sample + 1)), 1))
    return max(room - samples * sample, 0), samples


def pruned_sample_bytes(graph: Graph, live_arcs: float, readers: bool) -> float:
    nodes = touched_accounts(graph.accounts, live_arcs)
    # Where live arcs outnumber accounts, most nodes and arcs fold into one component.
    components = nodes * min(1.0, graph.accounts / (live_arcs + 1))
    index = 4 * graph.accounts / samples_per_batch(graph.accounts, live_arcs)
    return 4 * nodes + 21 * components + index + readers * (8 * nodes + graph.accounts / 4)


def rr_set_bytes(set_size: float) -> float:
    return 4 * set_size + 6


def peak_bytes(graph: Graph, live_arcs: float, samples_bytes: float, resources: Resources) -> int:
    """Above the idle process, and apart from the page cache, which holds the graph and spills."""
    batch = max(thread_bytes(graph, live_arcs), min(2 * samples_bytes, BATCH_BYTES))
    working = shared_bytes(graph) + threads_that_fit(graph, live_arcs, resources) * batch
    held = min(
        samples_bytes, resources.memory_limit * HELD_SHARE, held_bytes(graph, live_arcs, resources)
    )
    return int(min(working + held, max(resources.memory_limit, least_limit(graph, live_arcs))))
