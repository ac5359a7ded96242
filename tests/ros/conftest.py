import pytest
import trmpc

collect_ignore = ["live"]  # scripts/test-ros runs these, with rclpy.


@pytest.fixture(scope="session")
def client():
    with trmpc.local("--threads=1", "--max-load=0") as client:
        yield client
