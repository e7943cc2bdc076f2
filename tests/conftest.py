import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """Real graphs and real files, which are not ours to commit."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("REACHCURVE_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("reference data not found: set REACHCURVE_TEST_DATA")
    return folder
