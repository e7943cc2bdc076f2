"""The tasks on which choosing is compared."""

from collections.abc import Mapping
from dataclasses import dataclass

BUDGET, LONG_BUDGET = 200, 2000  # the second is the paper's cap on followings
GENERATED, GENERATED_ARCS = "100M generated arcs", 10**8


@dataclass(frozen=True)
class Row:
    graph: str
    p: float | str
    budget: int
    cascades: int  # enough to know a list's share of the best to about 0.1%
    # Where each peer starts: the cheapest setting that was seen to reach the bar or, if none
    # did within the limit, one that nears it. The fastest comes first, and a peer with no entry
    # sits the row out.
    starts: Mapping[str, float]

    @property
    def title(self) -> str:
        return f"{self.graph}, p = {self.p}, K = {self.budget:,}"

    @property
    def is_large(self) -> bool:
        """Then all but our default run one seed, since a peer takes minutes to read the graph."""
        return self.graph == GENERATED

    @property
    def limit(self) -> float:
        """The seconds after which a peer's run is ended."""
        return 120 if self.is_large else 30


_EGO = "ego-twitter"
# Far above the critical p, SUBSIM's first round alone is thousands of giant sets.
ROWS = {
    "0.001": Row(_EGO, 0.001, BUDGET, 2000, {"PMC": 128, "SUBSIM": -0.05, "pynetim": 2**19}),
    "0.01": Row(_EGO, 0.01, BUDGET, 1500, {"PMC": 96, "SUBSIM": -0.14, "pynetim": 2**16}),
    "0.1": Row(_EGO, 0.1, BUDGET, 60, {"PMC": 6, "pynetim": 96}),
    "weighted": Row(_EGO, "weighted", BUDGET, 500, {"SUBSIM": -0.15, "PMC": 48, "pynetim": 2**15}),
    "epinions": Row("epinions", 0.02, BUDGET, 300, {"PaC-IM": 32, "PMC": 32, "pynetim": 2**10}),
    "long-0.01": Row(_EGO, 0.01, LONG_BUDGET, 500, {"PMC": 256, "SUBSIM": -0.14}),
    "long-0.1": Row(_EGO, 0.1, LONG_BUDGET, 40, {"PMC": 16}),
    "long-weighted": Row(_EGO, "weighted", LONG_BUDGET, 150, {"SUBSIM": -0.22, "PMC": 96}),
    "large-0.007": Row(GENERATED, 0.007, BUDGET, 400, {"SUBSIM": -0.1}),
    "large-0.1": Row(GENERATED, 0.1, BUDGET, 4, {"PMC": 2}),
    "large-weighted": Row(GENERATED, "weighted", BUDGET, 64, {"SUBSIM": -0.1}),
    "large-long-0.007": Row(GENERATED, 0.007, LONG_BUDGET, 120, {"SUBSIM": -0.2}),
    "large-long-0.1": Row(GENERATED, 0.1, LONG_BUDGET, 4, {"PMC": 2}),
    "large-long-weighted": Row(GENERATED, "weighted", LONG_BUDGET, 96, {"SUBSIM": -0.18}),
}
