"""Tests of the answers that `trmpc`, which must be on PATH, gives with default options."""

import pytest
import trmpc


@pytest.fixture(scope="module")
def client():
    with trmpc.local("--threads=1") as client:
        yield client
