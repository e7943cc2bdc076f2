"""The tasks on which choosing is compared."""

from collections.abc import Mapping
from dataclasses import dataclass

BUDGET = 200


@dataclass(frozen=True)
class Row:
    graph: str
    p: float | str
    cascades: int  # enough to know a list's share of the best to about 0.05%
    # Where each peer starts: the cheapest setting that was seen to reach the bar or, if none
    # did within ten seconds, one that takes several. A peer with no entry sits the row out.
    starts: Mapping[str, float]

    @property
    def title(self) -> str:
        return f"{self.graph}, p = {self.p}"


ROWS = {
    "0.001": Row("ego-twitter", 0.001, 2000, {"PMC": 192, "SUBSIM": -0.1, "pynetim": 2**19}),
    "0.01": Row("ego-twitter", 0.01, 1500, {"PMC": 96, "SUBSIM": -0.12, "pynetim": 2**16}),
    "0.1": Row("ego-twitter", 0.1, 60, {"PMC": 6, "SUBSIM": 0.1, "pynetim": 96}),
    "weighted": Row("ego-twitter", "weighted", 500, {"PMC": 48, "SUBSIM": -0.17, "pynetim": 2**15}),
    "epinions": Row(
        "epinions", 0.02, 300, {"PaC-IM": 48, "PMC": 48, "SUBSIM": 0.1, "pynetim": 2**10}
    ),
}
