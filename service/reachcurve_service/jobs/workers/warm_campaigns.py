"""The campaigns whose samples a worker holds. Any may be dropped: drawn again, it is the same."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from reachcurve.runtime.allocator import private_memory

if TYPE_CHECKING:
    from reachcurve.study.campaign import Campaign

MAX_WARM = 16


class WarmCampaigns:
    def __init__(self, memory_limit: int) -> None:
        self._memory_limit = memory_limit
        self._by_last_use: OrderedDict[str, Campaign] = OrderedDict()
        self._lock = threading.RLock()  # one thread draws and drops while another suggests

    def __contains__(self, id: str) -> bool:
        return id in self._by_last_use

    def add(self, id: str, campaign: "Campaign") -> None:
        with self._lock:
            self._by_last_use[id] = campaign

    @contextmanager
    def using(self, id: str) -> Iterator["Campaign | None"]:
        with self._lock:
            if id in self._by_last_use:
                self._by_last_use.move_to_end(id)
            yield self._by_last_use.get(id)

    def drop(self, id: str) -> None:
        with self._lock:
            self._by_last_use.pop(id, None)

    def make_room(self) -> None:
        """Before another is drawn, drop the longest unused until most of the memory is free."""
        with self._lock:
            while self._by_last_use and (
                len(self._by_last_use) >= MAX_WARM or private_memory() > self._memory_limit / 4
            ):
                self.drop(next(iter(self._by_last_use)))
