"""What took long to find out, kept on disk so that a race can be run in parts."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any


class Records:
    """Peers' runs and the referee's scores. Our own runs are never kept."""

    def __init__(self, path: Path) -> None:
        self._path = path
        lines = path.read_text().splitlines() if path.exists() else []
        self._known: dict[str, Any] = dict(map(json.loads, lines))

    def __contains__(self, key: str) -> bool:
        return key in self._known

    def __getitem__(self, key: str) -> Any:
        return self._known[key]

    def __setitem__(self, key: str, value: Any) -> None:
        self._known[key] = value
        with self._path.open("a") as file:
            print(json.dumps([key, value]), file=file)

    def get(self, key: str, find: Callable[[], Any]) -> Any:
        if key not in self:
            self[key] = find()
        return self[key]
