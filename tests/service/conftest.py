import pytest

from tests.service.helpers import FOLLOWS
from tests.support.server import running_server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Shared by the tests that leave it as they found it, with no job unfinished."""
    imports = tmp_path_factory.mktemp("imports")
    (imports / "follows.csv").write_text(FOLLOWS)
    data = tmp_path_factory.mktemp("data")
    settings = {"backend": "auto", "demo": True, "max_queue": 4, "max_upload": "4MB"}
    with running_server(data, import_dir=imports, **settings) as server:
        yield server


@pytest.fixture(scope="session")
def stars(server):
    return server.upload(FOLLOWS, name="stars")
