import pytest

from tests.study.fitting.logs import Network


@pytest.fixture(scope="session")
def network():
    """Its critical p is about 0.04."""
    return Network(600, 9000)
