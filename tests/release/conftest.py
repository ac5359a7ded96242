"""Holds today's `trmpc`, which must be on PATH, to what the release promised."""

import shutil

import pytest
import released
import trmpc

VERSION_FILE = "clients/python/src/trmpc/_version.py"


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """The release's source tree, with today's build and today's version number."""
    folder = tmp_path_factory.mktemp("release")
    released.extract(folder)
    (folder / "build").symlink_to(released.ROOT / "build")
    shutil.copy(released.ROOT / VERSION_FILE, folder / VERSION_FILE)
    return folder


@pytest.fixture(scope="module")
def client():
    with trmpc.local() as client:
        yield client
