import pytest

from icehuff.host import Codec


@pytest.fixture(scope="session")
def codec():
    """One virtual board for all the tests, so each also shows that it survives those before."""
    with Codec() as codec:
        yield codec
