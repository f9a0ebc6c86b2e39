import random
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def seeded_session_tokens(monkeypatch):
    """A token's bytes are on the wire, so they decide what a seeded fault does to a frame."""
    rng = random.Random(0)
    tokens = SimpleNamespace(token_hex=lambda size: rng.randbytes(size).hex())
    monkeypatch.setattr("icehuff.host.link.session.secrets", tokens)
