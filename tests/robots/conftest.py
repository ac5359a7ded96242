import pytest
import trmpc


@pytest.fixture(scope="session")
def client():
    with trmpc.local("--threads=1") as client:
        yield client


@pytest.fixture(autouse=True)
def no_log_file(monkeypatch, tmp_path):
    """MuJoCo writes its warnings to a file in the current folder."""
    monkeypatch.chdir(tmp_path)
