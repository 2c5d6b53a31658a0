"""Fixtures for every test."""

import asyncio
from pathlib import Path

from hypothesis import HealthCheck, settings
import pytest

from custom_components.mbus.wired_mbus.link.stream import split_frames

from .virtual_time import VirtualTime

TESTS = Path(__file__).parent
CORPUS = TESTS.parent.parent / "shared" / "corpus"

settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("repeatable")


@pytest.fixture(autouse=True)
def loopback_sockets(socket_enabled):
    """Allow sockets. Connecting to any host but 127.0.0.1 stays blocked."""


@pytest.fixture
def capture():
    """Return the 19 telegrams of a real PolluCom E."""
    text = (TESTS / "captures" / "pollucom-e.hex").read_text()
    return [span.frame for span in split_frames(bytes.fromhex(text))]


@pytest.fixture
def corpus():
    """Return the folder of other people's captures, which is not in the repository."""
    if not CORPUS.is_dir():
        pytest.skip("the corpus of third-party captures is not at ../shared/corpus")
    return CORPUS


@pytest.fixture
async def virtual_time():
    """Make the test's loop skip its waits, until that loop is closed."""
    clock = VirtualTime(asyncio.get_running_loop())
    yield clock
    clock.freezer = None
