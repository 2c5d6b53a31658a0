"""Fixtures for the library's tests."""

import pytest


@pytest.fixture
def wire_time(virtual_time):
    """Skip the long waits too, of a low baud rate or a gateway: nothing polls here."""
    virtual_time.max_jump = 60
    yield
    virtual_time.max_jump = 0
