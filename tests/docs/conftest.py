import shutil
from pathlib import Path

import pytest

from tests.support.server import running_server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("data"), demo=True) as server:
        yield server


@pytest.fixture
def folder(server, tmp_path, monkeypatch):
    """Where a reader would stand: beside `examples`, with a server running."""
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("REACHCURVE_URL", server.url)
    monkeypatch.delenv("REACHCURVE_API_KEY", raising=False)
    return tmp_path
